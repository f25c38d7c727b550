"""The toolbox of deap_before.py, unchanged, on four islands and every core."""

import random
from itertools import pairwise

from deap import base, creator, tools

import atoll

creator.create("Changes", base.Fitness, weights=(1.0,))
creator.create("Bits", list, fitness=creator.Changes)

toolbox = base.Toolbox()
toolbox.register("bit", random.randint, 0, 1)
toolbox.register("individual", tools.initRepeat, creator.Bits, toolbox.bit, 100)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("evaluate", lambda bits: (sum(a != b for a, b in pairwise(bits)),))
toolbox.register("mate", tools.cxTwoPoint)
toolbox.register("mutate", tools.mutFlipBit, indpb=0.02)
toolbox.register("select", tools.selTournament, tournsize=3)

if __name__ == "__main__":
    result = atoll.solve(atoll.from_deap(toolbox), islands=4, iterations=40, seed=1, ray="local")
    print(result.objective, result.solution)
