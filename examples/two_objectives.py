"""Two objectives of your own: choose projects for the most return and the least risk.

python examples/two_objectives.py
atoll solve examples/two_objectives.py:portfolio --algorithm mogls --time 5
"""

import numpy as np

import atoll


def return_and_risk(chosen: np.ndarray, data: tuple) -> tuple[float, float]:
    returns, exposures = data
    return returns @ chosen, np.linalg.norm(exposures @ chosen)


def portfolio() -> atoll.BinaryProblem:
    rng = np.random.default_rng(0)
    returns = rng.integers(10, 100, size=30)
    exposures = rng.normal(3, 10, size=(5, 30))  # Of each project to five risks, which may cancel.
    return atoll.BinaryProblem(
        30,
        return_and_risk,
        data=(returns, exposures),
        objectives=["return", "risk"],
        maximise=[True, False],
    )


if __name__ == "__main__":
    result = atoll.solve(portfolio(), islands=2, evaluations=40_000, seed=1)
    front = result.front_frame()
    print(front[["return", "risk"]].to_string(index=False))
    print(f"{len(front)} points, hypervolume {result.hypervolume:,.0f}")
