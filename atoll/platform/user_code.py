"""A user's own problem, named on the command line as `file.py:function [ARGUMENT]`."""

import importlib.util
import sys
from pathlib import Path
from typing import NamedTuple

from atoll.islands.errors import InputError, blame
from atoll.problems.base import Problem


class Factory(NamedTuple):
    file: str
    function: str
    argument: str | None

    @classmethod
    def parse(cls, name: str, argument: str | None) -> "Factory | None":
        """None if `name` is not of this form."""
        if name.endswith(".py"):
            raise InputError(f"name the function that makes the problem: {name}:make_problem")
        file, _, function = name.rpartition(":")
        return cls(str(Path(file).absolute()), function, argument) if file.endswith(".py") else None

    def make(self) -> Problem:
        import cloudpickle

        path = Path(self.file)
        if not path.is_file():
            raise InputError(f"cannot read {path}: there is no such file; check the path")
        # A name of its own, so that a file called random.py hides nothing.
        specification = importlib.util.spec_from_file_location(f"atoll_user_{path.stem}", path)
        assert specification is not None and specification.loader is not None
        module = sys.modules[specification.name] = importlib.util.module_from_spec(specification)
        sys.path.insert(0, str(path.parent))
        with blame(f"{path.name}:{self.function}"):
            specification.loader.exec_module(module)
            if not callable(make := getattr(module, self.function, None)):
                raise InputError(f"{path.name} has no function {self.function}")
            problem = make() if self.argument is None else make(self.argument)
        if not isinstance(problem, Problem):
            raise InputError(
                f"{path.name}:{self.function} returned a {type(problem).__name__}; "
                "return a problem, such as an atoll.PermutationProblem"
            )
        cloudpickle.register_pickle_by_value(module)  # Workers do not have the file.
        return problem
