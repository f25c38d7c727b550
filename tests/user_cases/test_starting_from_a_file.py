"""Yesterday's answer, in each file that a run writes, as today's `start`."""

import json
from pathlib import Path

import pytest

import atoll
from atoll.problems.registry import PROBLEMS
from tests.user_cases.cases import KINDS, OWN, samples

RUN = {"islands": 1, "workers": 1}


def with_a_repeat(items):
    return [items[0], *items[:-1]]


TAMPERED = {
    "flowshop": with_a_repeat,
    "spp": with_a_repeat,
    "single-machine": with_a_repeat,
    "jobshop": lambda starts: [[0] * len(job) for job in starts],
    "vrptw": lambda routes: routes[1:],
    "cvrp": lambda routes: routes[1:],
    "rcpsp": lambda starts: [0] * len(starts),
    "tsp": lambda tour: tour[1:],
    "network": lambda design: [{"path": [], "backup": []}, *design[1:]],
    "ring": lambda ring: ring[1:],  # The first node is required.
    "covering-tour": lambda tour: tour[:2],
    "permutation": with_a_repeat,
    "binary": lambda bits: [2, *bits[1:]],
    "integer": lambda genes: [3, *genes[1:]],
    "deap": lambda bits: "twelve bits",
}


def yesterday(problem):
    return atoll.solve(problem, iterations=30, seed=1, **RUN)


def standing(problem, result):
    """Lower is better."""
    if result.front:
        return 0, -result.hypervolume
    vehicles = result.vehicles if getattr(problem, "objective", None) == "fleet" else 0
    return vehicles, round(result.objective, 6) * (-1 if problem.objectives[0].maximise else 1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_from_any_solution_file_is_no_worse_than_that_solution(kind):
    for problem in samples(kind):
        first = yesterday(problem)
        names = [] if first.front else list(problem.solution_files(first.solution))
        assert names or first.front or kind in OWN
        for name in [*names, "" if kind in PROBLEMS else "result.json"]:  # "" is the directory.
            start = Path(first.run_dir, name)
            second = atoll.solve(problem, start=start, evaluations=1, seed=2, **RUN)
            assert second.feasible, name
            assert standing(problem, second) <= standing(problem, first), name


@pytest.mark.parametrize("kind", KINDS)
def test_a_tampered_solution_is_refused_in_every_format(kind):
    problem = samples(kind)[0]
    first = yesterday(problem)
    solution = TAMPERED[kind](first.solution)
    result = json.dumps(first.to_dict() | {"solution": solution})
    for name, text in (problem.solution_files(solution) | {"result.json": result}).items():
        Path(name).write_text(text, encoding="utf-8")
        with pytest.raises(atoll.InputError, match=name):
            atoll.solve(problem, start=name, iterations=1, out="run")
        assert not Path("run").exists()


def test_the_objective_that_a_file_claims_is_not_believed(shop):
    Path("result.json").write_text(json.dumps({"solution": [*range(20)], "objective": 1}))
    result = atoll.solve(shop, start="result.json", target=1, iterations=1, seed=1, **RUN)
    assert result.stop_reason == "iterations"
    assert atoll.load(result.run_dir).epochs.best.min() == result.objective > 1
