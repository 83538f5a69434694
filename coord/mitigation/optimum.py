"""The least loss of coverage under linear limits on power. It knows no radio."""

import numpy as np
from scipy.optimize import minimize

_TINY = 1e-300


def best_factors(rows: np.ndarray, areas: np.ndarray, exponents: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The x that maximises Σ areas · x^exponents, with rows @ x ≤ 1 and least ≤ x ≤ 1.

    Exponents lie between 0 and 1, so the problem is concave, and `least` must be feasible. Each limit gets a price,
    at which every x has a closed form; the prices minimise the Lagrangian dual.
    """

    def factors(prices: np.ndarray) -> np.ndarray:
        ratio = np.minimum(worth * exponents / np.maximum(prices @ rows, _TINY), 1.0)
        return np.maximum(ratio ** (1 / (1 - exponents)), least)

    def dual(prices: np.ndarray) -> tuple[float, np.ndarray]:
        x = factors(prices)
        slack = 1 - rows @ x
        return worth @ (x**exponents - 1) + prices @ slack, slack

    worth = areas / areas.mean()
    start, options = np.full(len(rows), 1 / len(rows)), {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 5000, "maxcor": 30}
    x = factors(minimize(dual, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(rows), options=options).x)
    # What the solver's tolerance leaves over a limit is taken from those already cut, or failing that from all.
    for movable in (x < 1, np.ones(len(x), bool)):
        room = (x - least) * movable
        over = (rows @ x - 1) / np.maximum(rows @ room, _TINY)
        x = x - room * np.clip(over.max(), 0, 1)
    return x
