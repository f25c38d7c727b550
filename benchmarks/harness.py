"""What every benchmark shares: the data folder, throwaway runs and Markdown tables."""

import csv
import multiprocessing
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import atoll

Item = TypeVar("Item")

SEED = 1


@dataclass(frozen=True)
class Bench:
    """A benchmark's surroundings. `quick` shrinks it to a check that it runs."""

    data: Path
    quick: bool

    def best_known(self, folder: str, **where: str) -> dict[str, float]:
        """The values in a set's best.csv, from the rows whose columns match `where`."""
        with open(self.data / folder / "best.csv", newline="") as file:
            rows = [row for row in csv.DictReader(file) if where.items() <= row.items()]
        return {row["instance"]: float(row["value"]) for row in rows}

    def seconds(self, full: float) -> float:
        return min(full, 0.5) if self.quick else full

    def sample(self, items: Iterable[Item]) -> list[Item]:
        return list(items)[: 2 if self.quick else None]


def solve(problem: Any, **settings: Any) -> Any:
    """`atoll.solve` with the common seed, leaving no run directory."""
    with tempfile.TemporaryDirectory() as folder:
        return atoll.solve(problem, **{"seed": SEED, "out": Path(folder, "run"), **settings})


def side_by_side(*calls: Callable[[], Any]) -> list[Any]:
    """Run picklable calls at the same time, each in a new process."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(len(calls), context, max_tasks_per_child=1) as pool:
        return [future.result() for future in [pool.submit(call) for call in calls]]


def gap(value: float, best: float) -> float:
    """Per cent above `best`."""
    return 100 * (value - best) / best


def peak_megabytes() -> float:
    """This process's peak resident memory. Call it in a new process: see `side_by_side`."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[Sequence[Any]]:
    """Print a table of docs/benchmarks.md, each row as it arrives, and return the rows."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    printed = []
    for row in rows:
        cells = (f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
        printed.append(row)
    return printed
