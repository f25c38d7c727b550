"""The plain-Python judge of a job order."""


def completion_times(times: list[list[int]], order: list[int]) -> list[list[int]]:
    """When each job of `order` leaves each machine."""
    free = [0] * len(times[0])
    schedule = []
    for job in order:
        ready = 0
        for machine, duration in enumerate(times[job]):
            ready = free[machine] = max(ready, free[machine]) + duration
        schedule.append(free.copy())
    return schedule
