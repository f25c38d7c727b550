"""Yagiura and Ibaraki's (1996) random instances, by name."""

import math
import re

import numpy as np

from atoll.islands.errors import InputError
from atoll.islands.random import below, stream
from atoll.problems.single_machine.instance import Jobs, require_size

_SHARE = r"(\d(?:\.\d{1,9})?)"
_NAME = re.compile(rf"et-(\d{{1,18}})-{_SHARE}-{_SHARE}-(\d{{1,18}})", re.ASCII)


def generate(num_jobs: int, lateness: float, due_range: float, seed: int) -> Jobs:
    """Times and weights are 1 to 10; due dates centre on 1 - `lateness` of the total time."""
    rng = stream(seed)

    def draw(least: int, most: int) -> np.ndarray:
        return np.array([least + below(rng, most - least + 1) for _ in range(num_jobs)], np.float64)

    times, weights, earliness = draw(1, 10), draw(1, 10), draw(1, 10)
    first = max(0, math.ceil((1 - lateness - due_range / 2) * times.sum()))
    last = max(first, math.floor((1 - lateness + due_range / 2) * times.sum()))
    return Jobs(times, weights, draw(first, last), earliness)


def named(name: str) -> Jobs | None:
    """The instance `et-JOBS-LATENESS-RANGE-SEED`, or None if that is not the name's form."""
    if match := _NAME.fullmatch(name):
        require_size(int(match[1]), name)
        return generate(int(match[1]), float(match[2]), float(match[3]), int(match[4]))
    if re.fullmatch(r"et-[\d.-]*", name):
        raise InputError(f"{name}: expected et-JOBS-LATENESS-RANGE-SEED, such as et-100-0.2-0.6-1")
    return None
