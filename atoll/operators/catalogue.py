"""The generic algorithms, each offered for every problem that it `fits`."""

from atoll.islands.search import Algorithm
from atoll.operators.annealing import Annealing
from atoll.operators.genetic import Genetic, GeneticLocal
from atoll.operators.pareto.algorithms import HybridSpea, Mogls, Nsga2, Spea
from atoll.operators.restarts import IteratedLocal, MultiStart
from atoll.operators.tabu import Tabu

GENERIC: tuple[type[Algorithm], ...] = (
    Genetic,
    GeneticLocal,
    MultiStart,
    IteratedLocal,
    Annealing,
    Tabu,
    Nsga2,
    Mogls,
    Spea,
    HybridSpea,
)
