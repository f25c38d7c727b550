"""The generic algorithms, each offered for every problem that it `fits`."""

from atoll.islands.search import Algorithm

GENERIC: tuple[type[Algorithm], ...] = ()
