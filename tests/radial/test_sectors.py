import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hyperwidgets.radial.sectors import Sectors


def coulomb_coupling(size, seed=1):
    Z = np.random.default_rng(seed).normal(size=(size, size))
    l = 1.5 + 2 * np.arange(size)
    barrier = np.diag(l * (l + 1))
    return lambda R: (
        (Z + Z.T - 3 * np.eye(size)) / R[:, None, None] + barrier / R[:, None, None] ** 2
    )


def integrated(coupling, k2, start, span):
    n = len(start)

    def slope(R, y):
        F, dF = y.reshape(2, n, n)
        return np.ravel([dF, (coupling(np.array([R]))[0] - k2 * np.eye(n)) @ F])

    y = solve_ivp(slope, span, np.ravel([np.eye(n), start]), "DOP853", rtol=1e-13, atol=1e-13).y
    return y[:, -1].reshape(2, n, n)


def test_log_derivative_and_values_match_direct_integration():
    coupling, start = coulomb_coupling(3), np.diag([1.0, -2.0, 0.5])
    F, dF = integrated(coupling, 1.3, start, (2, 7))
    solution = Sectors(coupling, np.linspace(2, 7, 6), 10).propagate(1.3, start)
    np.testing.assert_allclose(solution.log_derivative[-1], dF @ np.linalg.inv(F), atol=1e-9)
    np.testing.assert_allclose(solution.carry_inward(F), np.eye(3), atol=1e-9)


@pytest.mark.parametrize("interior", [1, 2])
def test_error_falls_at_the_stated_order(interior):
    coupling, start = coulomb_coupling(2), np.eye(2)
    F, dF = integrated(coupling, 0.5, start, (2, 4))
    errors = [
        np.abs(
            Sectors(coupling, np.linspace(2, 4, n + 1), interior)
            .propagate(0.5, start)
            .log_derivative[-1]
            - dF @ np.linalg.inv(F)
        ).max()
        for n in (8, 16)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2 * interior + 2, abs=0.3)
