"""Which worker hosts which islands."""

import heapq
from collections.abc import Sequence

Placement = dict[int, list[int]]


def place(costs: Sequence[float], workers: Sequence[int]) -> Placement:
    """The costliest island first, each on the least loaded worker (Graham, 1969)."""
    loads = [(0.0, 0, worker) for worker in sorted(workers)]
    placement: Placement = {}
    for island in sorted(range(len(costs)), key=lambda island: -costs[island]):
        load, count, worker = loads[0]
        heapq.heapreplace(loads, (load + costs[island], count + 1, worker))
        placement.setdefault(worker, []).append(island)
    return {worker: sorted(islands) for worker, islands in placement.items()}


def longest(placement: Placement, costs: Sequence[float]) -> float:
    """The load of the worker that the others wait for."""
    return max(sum(costs[island] for island in islands) for islands in placement.values())
