"""What plainly has no solution is refused before anything is searched or written."""

from pathlib import Path

import pytest

import atoll
from atoll.problems.registry import PROBLEMS
from tests.user_cases.cases import network

POINTS = [[0, 0], [3, 4], [6, 8], [0, 5]]
STOPS = {"x": [0, 3, 6, 0], "y": [0, 4, 8, 5], "demand": [0, 6, 7, 8]}
ROUTING = [
    (STOPS, {"capacity": 10, "vehicles": 2}, "21 in all need at least 3 vehicles .* there are 2"),
    (STOPS, {"capacity": 7}, "customer 3 needs 8, but a vehicle carries 7"),
    (STOPS, {"capacity": 10, "max_duration": 19}, "customer 2 alone takes 20, .* may last 19"),
]
WINDOWS = [
    (STOPS | {"closes": [99, 99, 9, 99]}, {"capacity": 10}, "customer 2 closes at 9, .* before 10"),
    (STOPS | {"closes": [15, 99, 99, 99]}, {"capacity": 10}, "back at 20 .* depot closes at 15"),
]
FORK = """DIMENSION: 4
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n4 0 5
FIXED_EDGES_SECTION\n1 2\n1 3\n1 4\n-1
"""
PROJECT = {"durations": [1, 2], "demands": [[1], [4]], "capacities": [3]}

# A source, its options, and the cause with its numbers.
IMPOSSIBLE = {
    "spp": [(([[1, 1], [0, 0], [1, 0]], [1, 2]), {}, "no column covers row 1")],
    "vrptw": ROUTING + WINDOWS,
    "cvrp": ROUTING,
    "rcpsp": [(PROJECT, {}, "1 needs 4 of .* capacity is 3")],
    "tsp": [(FORK, {}, r"node 0 \(1\) has more fixed edges")],
    "network": [(network(POINTS, [(0, 2)], hops=1), {"redundancy": "link"}, "demand 0 .* 1 hop")],
    "ring": [(POINTS, {"required": [0, 2], "budget": 19}, "budget is 19, .* shorter than 20")],
    "covering-tour": [
        ({"points": POINTS, "targets": [[0, 1], [50, 0]]}, {"radius": 2}, "no site covers target 1")
    ],
}
ALWAYS_POSSIBLE = ("flowshop", "single-machine", "jobshop")


@pytest.mark.parametrize("kind", [kind for kind in PROBLEMS if kind not in ALWAYS_POSSIBLE])
def test_the_refusal_names_the_cause_and_leaves_no_run(kind):
    for source, options, cause in IMPOSSIBLE[kind]:
        if isinstance(source, str):
            Path("instance").write_text(source)
            source = "instance"
        with pytest.raises(atoll.InputError, match=cause):
            atoll.solve(atoll.read(kind, source, **options), iterations=1, out="run")
        assert not Path("run").exists()
