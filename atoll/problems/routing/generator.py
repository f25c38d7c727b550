"""Generated towns, for trying Atoll without a file: `town200` has 200 customers."""

import re

import numpy as np

from atoll.islands.errors import InputError
from atoll.problems.routing.instance import MAX_NODES, Instance

_SIDE = 100
_DAY = 600
_SERVICE = 10


def town_size(name: str) -> int | None:
    """200 for `town200`; None for a name of another form."""
    match = re.fullmatch(r"town(\d{1,9})", name.lower())
    if match and not 1 <= int(match[1]) < MAX_NODES:
        raise InputError(f"a town has 1 to {MAX_NODES - 1:,} customers, not {int(match[1]):,}")
    return int(match[1]) if match else None


def town(customers: int, windows: bool, seed: int = 2026) -> Instance:
    """Half of the customers are scattered and half are in clusters, round a central depot."""
    random = np.random.RandomState(seed)  # The one stream that NumPy promises never to change.
    count = customers + 1
    points = random.uniform(0, _SIDE, (count, 2))
    centres = random.uniform(10, _SIDE - 10, (6, 2))
    clustered = points[::2]
    clustered[:] = random.normal(centres[random.randint(len(centres), size=len(clustered))], 4)
    points[0] = _SIDE / 2
    demands = random.randint(1, 31, count).astype(np.float64)
    services = np.full(count, float(_SERVICE))
    opens, closes = np.zeros(count), np.full(count, np.inf)
    if windows:
        opens += 30 * random.randint(0, 14, count)
        closes = opens + random.choice([90, 120], count)
        opens[0], closes[0] = 0, _DAY
    demands[0] = services[0] = 0
    points = points.clip(0, _SIDE).round(2)
    return Instance(f"town{customers}", demands, opens, closes, services, points, capacity=200.0)
