"""A population of fixed capacity, kept in order of score."""

import math
from typing import Any, NamedTuple

import numpy as np

from atoll.islands.kernels import copy_into, inline, kernel, scalars, step
from atoll.operators.genome import Genome
from atoll.operators.scoring import Solution, score
from atoll.operators.selection import sort_ranking

_VALUE = np.dtype([("cost", np.float64), ("violation", np.float64)])


class Population(NamedTuple):
    genes: np.ndarray  # A row for each member. Rows fill from the top.
    values: np.ndarray  # Records of `cost` and `violation`.
    scores: np.ndarray
    ranking: np.ndarray
    filled: Any  # A record of `rows`.


def new_population(genome: Genome, capacity: int) -> Population:
    values, scores = np.zeros(capacity, _VALUE), np.full(capacity, math.inf)
    ranking = np.arange(capacity)
    return Population(genome.new_genes(capacity), values, scores, ranking, scalars(rows=0))


@inline
def is_full(population: Population) -> bool:
    return population.filled.rows == len(population.scores)


@kernel
def place(population: Population, row: int, solution: Solution, score: float) -> None:
    """Put `solution` in a filled row, or in the first empty one."""
    copy_into(population.genes[row], solution.genes)
    value = population.values[row]
    value.cost, value.violation = solution.value.cost, solution.value.violation
    population.scores[row] = score
    population.filled.rows = max(population.filled.rows, row + 1)
    sort_ranking(population.ranking[: population.filled.rows], population.scores)


@kernel
def holds(population: Population, genes: np.ndarray, score: float) -> bool:
    for row in range(population.filled.rows):
        if population.scores[row] == score and _same(population.genes[row], genes):
            return True
    return False


@inline
def _same(genes: np.ndarray, other: np.ndarray) -> bool:
    position = 0
    while position < len(genes) and genes[position] == other[position]:
        position += 1
    return position == len(genes)


@step
def rescore(population: Population, penalty: Any) -> None:
    for row in range(population.filled.rows):
        population.scores[row] = score(penalty, population.values[row])
    sort_ranking(population.ranking[: population.filled.rows], population.scores)


@step
def succeed(population: Population, offspring: Population) -> None:
    """The offspring replace every member but the best."""
    elite = population.ranking[0]
    for child in range(offspring.filled.rows):
        row = child + (child >= elite)
        copy_into(population.genes[row], offspring.genes[child])
        population.values[row] = offspring.values[child]
        offspring.ranking[child] = child
    offspring.filled.rows = 0
