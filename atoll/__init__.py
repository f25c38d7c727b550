"""Island-model evolutionary search on threads and Ray."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # The same names as below, for type checkers and editors.
    from atoll.islands.errors import InputError as InputError
    from atoll.islands.errors import RunError as RunError
    from atoll.platform import analysis as analysis
    from atoll.platform import plots as plots
    from atoll.platform.loading import load as load
    from atoll.platform.reports.writing import report as report
    from atoll.platform.result import Result as Result
    from atoll.platform.solving import resume as resume
    from atoll.platform.solving import solve as solve
    from atoll.platform.studies.running import study as study
    from atoll.platform.submission import jobs as jobs
    from atoll.platform.submission import submit as submit
    from atoll.problems.custom.problem import BinaryProblem as BinaryProblem
    from atoll.problems.custom.problem import IntegerProblem as IntegerProblem
    from atoll.problems.custom.problem import PermutationProblem as PermutationProblem
    from atoll.problems.custom.problem import RealProblem as RealProblem
    from atoll.problems.custom.toolbox import from_deap as from_deap
    from atoll.problems.registry import read as read

__version__ = "0.1.0"

# Each name is imported on first use, so that `atoll --help` loads no numerical library.
_PUBLIC = {
    "BinaryProblem": "atoll.problems.custom.problem",
    "InputError": "atoll.islands.errors",
    "IntegerProblem": "atoll.problems.custom.problem",
    "PermutationProblem": "atoll.problems.custom.problem",
    "RealProblem": "atoll.problems.custom.problem",
    "RunError": "atoll.islands.errors",
    "Result": "atoll.platform.result",
    "analysis": "atoll.platform.analysis",
    "from_deap": "atoll.problems.custom.toolbox",
    "jobs": "atoll.platform.submission",
    "load": "atoll.platform.loading",
    "plots": "atoll.platform.plots",
    "read": "atoll.problems.registry",
    "report": "atoll.platform.reports.writing",
    "resume": "atoll.platform.solving",
    "solve": "atoll.platform.solving",
    "study": "atoll.platform.studies.running",
    "submit": "atoll.platform.submission",
}

__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'atoll' has no attribute {name!r}")
    module = import_module(_PUBLIC[name])
    return getattr(module, name, module)  # Some names stand for a whole module.


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
