"""Solutions as islands exchange them, and how they are ranked."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Candidate(NamedTuple):
    """A solution in its problem's encoding, which all of that problem's algorithms share."""

    genes: np.ndarray  # One-dimensional, of any length; a copy that nobody changes.
    costs: tuple[float, ...]  # One per objective, always minimised.
    violation: float = 0.0  # Zero when feasible.

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def rank(self) -> tuple[float, ...]:
        """Lower is better: the least violation first, and then the costs in order."""
        return (self.violation, *self.costs)


def non_dominated(candidates: Iterable[Candidate]) -> list[Candidate]:
    """The best of `candidates` in rank order; of equal points, the earliest.

    With one objective, or while none is feasible, that is a single candidate.
    """
    ranked = sorted(candidates, key=lambda candidate: candidate.rank)
    if len(ranked) < 2 or len(ranked[0].costs) == 1 or not ranked[0].feasible:
        return ranked[:1]
    import moocore

    feasible = [candidate for candidate in ranked if candidate.feasible]
    # Dominance depends on order alone, and dense ranks also serve infinite costs.
    columns = np.array([candidate.costs for candidate in feasible]).T
    points = np.column_stack([np.unique(column, return_inverse=True)[1] for column in columns])
    distinct, first = np.unique(points, axis=0, return_index=True)
    return [feasible[index] for index in first[moocore.is_nondominated(distinct)]]


def thinned(front: list[Candidate], limit: int) -> list[Candidate]:
    """At most `limit` points of a front: the extremes, and those with the most room around them."""
    if len(front) <= limit:
        return front
    room = np.zeros(len(front))
    for costs in np.array([member.costs for member in front]).T:
        order = np.argsort(costs, kind="stable")
        ranked = costs[order]
        room[order[1:-1]] += (ranked[2:] - ranked[:-2]) / (ranked[-1] - ranked[0] or 1)
        room[order[[0, -1]]] = np.inf
    return [front[index] for index in np.sort(np.argsort(-room, kind="stable")[:limit])]
