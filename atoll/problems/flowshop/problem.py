"""The flow shop as the platform sees it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from atoll.islands.parameters import Parameters, parameter
from atoll.islands.search import Algorithm
from atoll.operators.landscape import Landscape
from atoll.problems.base import Objective, Problem, Verdict, index_faults
from atoll.problems.flowshop import generator, readers
from atoll.problems.flowshop.checker import completion_times
from atoll.problems.flowshop.instance import narrowed
from atoll.problems.flowshop.iterated_beam import IteratedBeam
from atoll.problems.flowshop.iterated_greedy import IteratedGreedy
from atoll.problems.flowshop.landscape import makespan_landscape
from atoll.problems.tables import csv_text, frame_table, is_frame, is_table, read_table
from atoll.problems.text import Numbers, Text, is_path, pick, read_text


@dataclass(frozen=True)
class Options(Parameters):
    index: int | None = parameter(None, "which instance of a file, from 1", minimum=1)
    objective: str = parameter("makespan", "what to minimise", choices=["makespan"])


@dataclass(frozen=True, eq=False)
class FlowShop(Problem):
    """Order jobs that all pass through the same machines."""

    kind = "flowshop"
    Options = Options

    name: str
    times: np.ndarray  # A row for each job, in units of 10 ** -decimals.
    decimals: int = 0
    job_names: tuple[str, ...] = ()
    machine_names: tuple[str, ...] = ()

    @classmethod
    def read(cls, source: Any, options: Any) -> Self:
        number = generator.taillard_number(source) if isinstance(source, str) else None
        if number is not None and not os.path.isfile(source):
            shop = readers.Shop(f"ta{number:03}", generator.taillard(number))
            pick([shop], options.index, shop.name)
        elif is_path(source):
            shop = readers.read_file(read_text(source), options.index)
        elif is_frame(source):
            shop = readers.from_table(frame_table(source), "flowshop")
        else:
            shop = readers.from_array(source)
        times, decimals = readers.whole_units(shop.times, shop.name)
        return cls(shop.name, times, decimals, shop.job_names, shop.machine_names)

    @classmethod
    def samples(cls) -> Sequence[Self]:
        return [cls("sample", generator.generate(24, 12, seed=2026))]

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return (Objective("makespan"),)

    def algorithms(self) -> Sequence[type[Algorithm]]:
        return (IteratedBeam, IteratedGreedy)

    def landscape(self) -> Landscape:
        return makespan_landscape(self.times)

    def check(self, solution: Any) -> Verdict:
        if faults := index_faults(solution, len(self.times), "job", complete=True):
            return Verdict((), faults)
        return Verdict(
            (self._in_users_units(completion_times(self.times.tolist(), solution)[-1][-1]),)
        )

    def encode(self, solution: Any) -> np.ndarray:
        return np.array(solution, np.int64)

    def decode(self, genes: np.ndarray) -> Any:
        return genes.tolist()

    def miniature(self) -> Self:
        times = generator.generate(6, 3, seed=2026)
        # One long operation gives the miniature the same integer type.
        times[0, 0] += {2: 0, 4: 2**16, 8: 2**32}[narrowed(self.times).itemsize]
        return replace(self, times=times, job_names=(), machine_names=())

    def objective_of(self, cost: float, index: int = 0) -> float:
        return float(cost / 10**self.decimals)

    def cost_of(self, objective: float) -> float:
        return float(objective * 10**self.decimals)

    def best_known(self) -> float | None:
        return None if self.decimals else generator.best_known(self.times)

    def describe(self) -> str:
        return "{} jobs, {} machines".format(*self.times.shape)

    def solution_files(self, solution: Any) -> dict[str, str]:
        times = self.times.tolist()
        rows = [
            (
                job,
                self.job_names[job] if self.job_names else job,
                self.machine_names[machine] if self.machine_names else machine,
                self._in_users_units(end - times[job][machine]),
                self._in_users_units(end),
            )
            for job, ends in zip(solution, completion_times(times, solution), strict=True)
            for machine, end in enumerate(ends)
        ]
        return {
            "solution.txt": " ".join(map(str, solution)) + "\n",
            "schedule.csv": csv_text(("job", "name", "machine", "start", "end"), rows),
        }

    def parse_solution(self, text: Text) -> Any:
        if not is_table(text):
            return Numbers(text.lines).integers("a job's number").tolist()
        table = read_table(text)
        if (column := table.column("job")) is None:
            return [table.integer(row, cell) for row in table.rows for cell in range(table.width)]
        return list(dict.fromkeys(table.integer(row, column) for row in table.rows))

    def _in_users_units(self, time: int) -> float:
        return self.objective_of(time) if self.decimals else time
