import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hyperwidgets.dynamics.radial.contraction import adiabatic_span
from hyperwidgets.dynamics.radial.sectors import Sectors, sector_edges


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


def test_sector_bases_keep_the_lowest_eigenvalues_and_the_compact_amplitude():
    coupling, edges = coulomb_coupling(40), sector_edges(0.01, 4, 0.5)
    whole = Sectors(coupling, edges, 6).propagate(-0.5)
    sectors = Sectors(
        coupling, edges, 6, lambda a, b: adiabatic_span(coupling, np.linspace(a, b, 3), 12, 1e-5)
    )
    local = sectors.propagate(-0.5)
    assert max(basis.shape[1] for basis in sectors.bases) < 40
    values, vectors = np.linalg.eigh(whole.log_derivative[-1])
    assert np.linalg.eigvalsh(local.log_derivative[-1])[0] == pytest.approx(values[0], abs=1e-4)
    inner = sectors.bases[0] @ local.carry_inward(sectors.bases[-1].T @ vectors[:, 0])
    assert inner[0] == pytest.approx(whole.carry_inward(vectors[:, 0])[0], rel=1e-3)


def test_nodes_count_the_hydrogen_levels_below_the_energy():
    sectors = Sectors(lambda R: -2 / R[:, None, None], sector_edges(1e-6, 80, 1.0))
    assert [sectors.propagate(k2).nodes()[-1] for k2 in (-1.1, -0.9, -0.24, -0.1)] == [0, 1, 2, 3]
