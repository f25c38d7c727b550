"""One solution from one random core."""

import numpy as np

from atoll.islands.random import bits
from atoll.islands.search import Site
from atoll.problems.spp.matrix import coverage, take
from atoll.problems.spp.ranking import Ranking
from atoll.problems.spp.wedelin import greedy, pack

# Each construction draws from these ranges, which stands in for tuning to the instance.
_REACH = (4.0, 12.0)  # Columns per row that are sure to be in the core.
_PUSH = (0.003, 0.025)  # As a share of a typical reduced cost.
_FREED = (0.3, 0.8)  # The share of a parent's columns that is rebuilt.
_NOISE = 2.0  # On the costs, in pushes.


def construct(
    ranking: Ranking, count: int, parent: np.ndarray, sweeps: int, site: Site
) -> np.ndarray:
    """Ranks that do not overlap: some of `parent`'s, and the rest mostly from the first `count`."""
    random = np.random.default_rng(int(bits(site.rng)))
    columns = ranking.columns
    kept = parent[random.random(len(parent)) > random.uniform(*_FREED)]
    reach = columns.num_rows * _between(random, *_REACH) * (2 if len(kept) else 1)
    # Past the reach, a column's chance falls with the square of its rank.
    drawn = np.arange(count) * np.sqrt(random.random(count)) < reach
    ranks = np.unique(np.concatenate((np.flatnonzero(drawn), ranking.anchors, parent)))
    if len(kept):
        core, covered = take(columns, ranks), coverage(columns, kept) > 0
        ranks = ranks[~np.logical_or.reduceat(covered[core.rows], core.starts[:-1])]

    push = ranking.typical_reduced_cost * _between(random, *_PUSH)
    costs = ranking.reduced_costs[ranks] + _NOISE * push * random.random(len(ranks))
    core = take(columns, ranks)._replace(costs=costs)
    built = np.concatenate((kept, ranks[pack(core, push, sweeps, site.rng, site.deadline)]))
    if coverage(columns, built).all():
        return built
    return greedy(columns, np.concatenate((built, np.arange(len(columns.costs)))))


def _between(random: np.random.Generator, low: float, high: float) -> float:
    """Uniform on a logarithmic scale."""
    return low * (high / low) ** random.random()
