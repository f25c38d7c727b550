"""A toolbox from a script reaches a process that has never seen the script."""

import pickle
import subprocess
import sys
from pathlib import Path

import atoll

SCRIPT = """
import random
from deap import base, creator, tools
import atoll
from atoll.cluster.transport import pickled

creator.create("Most", base.Fitness, weights=(1.0,))
creator.create("Scripted", list, fitness=creator.Most)
WORTH = [3, -1, 4, -1, 5]

def evaluate(bits):
    return (sum(worth * bit for worth, bit in zip(WORTH, bits)),)

toolbox = base.Toolbox()
toolbox.register("individual", tools.initRepeat, creator.Scripted, lambda: random.randint(0, 1), 5)
toolbox.register("evaluate", evaluate)
toolbox.register("mate", tools.cxTwoPoint)
toolbox.register("mutate", tools.mutFlipBit, indpb=0.2)
toolbox.register("select", tools.selTournament, tournsize=2)
with open("sent", "wb") as file:
    file.write(pickled(atoll.from_deap(toolbox)))
"""


def test_a_toolbox_without_a_main_guard_travels_whole():
    Path("script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "script.py"], check=True, timeout=300)
    Path("script.py").unlink()
    problem = pickle.loads(Path("sent").read_bytes())
    result = atoll.solve(problem, workers=1, iterations=5, seed=1)
    assert (result.solution, result.objective) == ([1, 0, 1, 0, 1], 12)
