"""Plan a day of van deliveries from a DataFrame of stops, and print the first van's timetable."""

from pathlib import Path

import numpy as np
import pandas as pd

import atoll

random = np.random.default_rng(1)
count = 120
stops = pd.DataFrame(
    {
        "id": ["depot", *(f"order-{number}" for number in range(1, count))],
        "latitude": random.normal(52.09, 0.05, count),
        "longitude": random.normal(5.12, 0.08, count),
        "demand": [0, *random.integers(5, 60, count - 1)],
        "window": ["07:30-18:00", *random.choice(["08:00-12:00", "12:00-17:00"], count - 1)],
        "service": [0, *random.choice([5, 10], count - 1)],
    }
)

problem = atoll.read("vrptw", stops, capacity=600, speed=30, max_duration=8 * 60)
result = atoll.solve(problem, time=3, seed=1)
print(f"{result.vehicles} vans drive {result.objective:.1f} km")

timetable = pd.read_csv(Path(result.run_dir, "stops.csv"))
print(timetable[timetable.route == 1].to_string(index=False))
