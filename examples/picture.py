"""The picture in the README: a run's routes, and its best solutions spreading over the torus."""

import matplotlib.pyplot as plt

import atoll

problem = atoll.read("cvrp", "cvrp-200-2026")
result = atoll.solve(problem, islands=16, iterations=24_000, migrate_every=2_000, seed=1)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
atoll.plots.solution(result, left)
atoll.plots.torus(result, right)
figure.savefig("picture.png", dpi=90)
