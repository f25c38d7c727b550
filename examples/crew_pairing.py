"""Crew pairing: list the legal round trips of a timetable, and fly each flight exactly once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

import atoll

BASE, CITIES = "ORD", ("ATL", "BOS", "DEN", "DFW")
LEAST_CONNECTION, LONGEST_DUTY, GUARANTEED_PAY = 30, 660, 300  # Minutes.


class Flight(NamedTuple):
    origin: str
    destination: str
    leaves: int
    lands: int


def timetable(num_trips: int) -> list[Flight]:
    """Out and back from the base, so that at least one crew plan exists."""
    random, flights = np.random.default_rng(1), []
    for _ in range(num_trips):
        city = str(random.choice(CITIES))
        leaves, length, wait = random.integers((360, 60, 30), (1080, 130, 200)).tolist()
        returns = leaves + length + wait
        flights.append(Flight(BASE, city, leaves, leaves + length))
        flights.append(Flight(city, BASE, returns, returns + length))
    return flights


def pairings(flights: list[Flight], so_far: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    """Every day's work that begins with `so_far` and ends at the base."""
    at, ready = BASE, 0
    if so_far:
        at, ready = flights[so_far[-1]].destination, flights[so_far[-1]].lands + LEAST_CONNECTION
        if at == BASE:
            yield so_far
    for number, flight in enumerate(flights):
        duty = flight.lands - (flights[so_far[0]] if so_far else flight).leaves
        if flight.origin == at and flight.leaves >= ready and duty <= LONGEST_DUTY:
            yield from pairings(flights, (*so_far, number))


def main() -> None:
    flights = timetable(30)
    trips = list(pairings(flights))
    costs = [max(GUARANTEED_PAY, flights[t[-1]].lands - flights[t[0]].leaves) for t in trips]
    cells = np.array([(flight, column) for column, trip in enumerate(trips) for flight in trip])
    matrix = sparse.coo_array((np.ones(len(cells)), cells.T))

    result = atoll.solve(atoll.read("spp", (matrix, costs)), time=5, seed=1)

    print(f"{len(flights)} flights, {len(trips):,} pairings: {result.objective} paid minutes")
    print(f"no plan costs less than {result.lower_bound:g}")
    for column in result.solution:
        print(BASE, *(flights[flight].destination for flight in trips[column]), costs[column])


if __name__ == "__main__":
    main()
