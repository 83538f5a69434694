import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from coord.mitigation.optimum import best_factors


def test_one_limit_has_the_closed_form_of_lagrange():
    """The most of √x + √y with 4x + y = 1 is where y = 16x: x = 1/20."""
    x = best_factors(np.array([[4.0, 1.0]]), np.ones(2), np.full(2, 0.5), np.full(2, 0.001))
    assert x == pytest.approx([0.05, 0.8], rel=1e-6)


def test_what_a_bound_holds_back_falls_on_the_others():
    x = best_factors(np.array([[4.0, 1.0]]), np.ones(2), np.full(2, 0.5), np.array([0.2, 0.001]))
    assert x == pytest.approx([0.2, 0.2], rel=1e-6)


def test_a_faint_contributor_keeps_all_its_power():
    x = best_factors(np.array([[4.0, 0.001]]), np.ones(2), np.full(2, 0.5), np.full(2, 0.001))
    assert x[1] == 1
    assert x[0] == pytest.approx(0.999 / 4)


@pytest.mark.parametrize("seed", range(8))
def test_many_limits_reach_the_optimum_of_a_primal_solver(seed):
    random = np.random.default_rng(seed)
    rows, least = 10 ** random.uniform(-3, 0.7, (6, 12)), np.full(12, 0.01)
    areas, exponents = random.uniform(1, 100, 12), random.uniform(0.2, 0.8, 12)
    weights = areas / areas.sum()
    other = minimize(
        lambda x: -weights @ x**exponents,
        least,
        method="SLSQP",
        bounds=[(0.01, 1)] * 12,
        constraints=LinearConstraint(rows, ub=1),
        options={"ftol": 1e-12, "maxiter": 1000},
    )
    x = best_factors(rows, areas, exponents, least)
    assert (rows @ x).max() <= 1 + 1e-12
    assert ((least <= x) & (x <= 1)).all()
    assert weights @ x**exponents == pytest.approx(-other.fun, rel=1e-6)
