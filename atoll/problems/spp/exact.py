"""Small set partitioning problems, solved exactly by HiGHS within a number of nodes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from atoll.islands.budget import Deadline
from atoll.problems.spp import highs

_OPTIONS: dict[str, bool | int | float | str] = {
    "mip_rel_gap": 0.0,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Columns(NamedTuple):
    """Column j costs `costs[j]` and covers `rows[starts[j]:starts[j + 1]]`, numbered from 0."""

    num_rows: int
    starts: np.ndarray
    rows: np.ndarray
    costs: np.ndarray


class Outcome(NamedTuple):
    chosen: np.ndarray | None  # The best partition found, as ascending column numbers.
    bound: float  # No partition of these columns costs less; infinity if there is none.
    complete: bool  # Whether the search ended before its limits did.


def solve_exactly(
    columns: Columns,
    deadline: Deadline,
    *,
    node_limit: int,
    incumbent: np.ndarray | Sequence[int] | None = None,
    max_chosen: int | None = None,
) -> Outcome:
    """The cheapest partition of at most `max_chosen` columns, and no worse than `incumbent`.

    The outcome depends on the arguments alone, unless time runs out. Threads may call at once.
    """
    chosen = None if incumbent is None else np.sort(np.asarray(incumbent, np.int64))
    if len(np.unique(columns.rows)) < columns.num_rows:
        return Outcome(None, math.inf, True)
    if deadline.seconds_left() == 0:
        return Outcome(chosen, -math.inf, False)
    solver = _model(columns, node_limit, max_chosen)
    if chosen is not None:
        start = highs.library().HighsSolution()
        start.col_value = np.bincount(chosen, minlength=len(columns.costs)).astype(np.float64)
        solver.setSolution(start)
    highs.run(solver, deadline)

    statuses = highs.library().HighsModelStatus
    status, solution = solver.getModelStatus(), solver.getSolution()
    if status == statuses.kInfeasible and chosen is None:
        return Outcome(None, math.inf, True)
    if solution.value_valid:
        taken = np.asarray(solution.col_value) > 0.5
        cheaper = chosen is None or columns.costs[taken].sum() < columns.costs[chosen].sum()
        if cheaper and _is_partition(columns, taken):
            chosen = np.flatnonzero(taken)
    if status == statuses.kOptimal and chosen is not None:
        return Outcome(chosen, math.fsum(columns.costs[chosen]), True)
    out_of_nodes = status == statuses.kSolutionLimit
    return Outcome(chosen, solver.getInfo().mip_dual_bound if out_of_nodes else -math.inf, False)


def _model(columns: Columns, node_limit: int, max_chosen: int | None) -> Any:
    solver = highs.new_solver(mip_max_nodes=node_limit, **_OPTIONS)
    count = len(columns.costs)
    every, ones = np.arange(count, dtype=np.int32), np.ones(count)
    once, none = np.ones(columns.num_rows), np.empty(0, np.int32)
    solver.addRows(columns.num_rows, once, once, 0, none, none, np.empty(0))
    entries = len(columns.rows)
    matrix = columns.starts[:-1].astype(np.int32), columns.rows.astype(np.int32), np.ones(entries)
    solver.addCols(count, columns.costs.astype(np.float64), np.zeros(count), ones, entries, *matrix)
    solver.changeColsIntegrality(count, every, np.ones(count, np.uint8))
    if max_chosen is not None:
        solver.addRow(0, max_chosen, count, every, ones)
    return solver


def _is_partition(columns: Columns, taken: np.ndarray) -> bool:
    covered = columns.rows[np.repeat(taken, np.diff(columns.starts))]
    return bool((np.bincount(covered, minlength=columns.num_rows) == 1).all())
