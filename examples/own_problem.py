"""Put departments in rooms so that those who visit each other most are nearest."""

import numba
import numpy as np

import atoll


@numba.njit
def walking(room_of, data):
    visits, distances = data
    total = 0
    for one in range(len(room_of)):
        for other in range(len(room_of)):
            total += visits[one, other] * distances[room_of[one], room_of[other]]
    return total


def make_problem(size=20):
    floor, door = np.divmod(np.arange(int(size)), 5)
    distances = 3 * abs(floor[:, None] - floor) + abs(door[:, None] - door)
    visits = np.random.default_rng(0).integers(0, 10, distances.shape)
    return atoll.PermutationProblem(size, walking, data=(visits, distances))


if __name__ == "__main__":
    result = atoll.solve(make_problem(), islands=4, iterations=200_000, seed=1)
    print(result.objective, result.solution)
