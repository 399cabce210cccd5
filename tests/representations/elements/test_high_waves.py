"""Three bodies at a high L, against exact laws and published values."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import spherical_jn

import hyperwidgets as hw
from hyperwidgets.model.terms import Term
from hyperwidgets.representations.elements.adiabatic import AdiabaticHamiltonian
from hyperwidgets.representations.elements.shapes.inertia import long_axis
from hyperwidgets.representations.elements.shapes.mesh import Mesh
from hyperwidgets.representations.protocol import Problem

FREE = hw.System([hw.Particle("a", 1), hw.Particle("b", 2.3), hw.Particle("c", 5)])
ANTIPROTONIC_HELIUM = hw.System(
    [hw.Particle("He", 7294.2995, 2), hw.Particle("pbar", 1836.152667, -1), hw.Particle("e", 1, -1)]
)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(5, 60), st.booleans(), st.booleans())
def test_the_kept_harmonics_are_those_of_the_lowest_degree(L, unnatural, has_axis):
    axis = long_axis(FREE, np.array([1.0, 4.0, 8.5])) if has_axis else ()
    assert bool(axis) == has_axis
    mesh = Mesh(((0.0, 1.0),) * 3, (0.0, 1.0), 4, 4, 4, axis)
    adiabatic = AdiabaticHamiltonian(Problem(FREE, Term(L, (-1) ** (L + unnatural), ())), mesh)
    space, K = adiabatic.space, L + unnatural
    lowest = adiabatic.lowest(1.0, space.harmonics.count, 0, 1e-8)
    curves, states = lowest.curves, lowest.states.T
    np.testing.assert_allclose(curves, (K + 1.5) * (K + 2.5), rtol=1e-4)  # the quadrature is coarse

    positions = space.shapes.particle_positions[:, 3, 5]
    more, embedded = space.remeshed(replace(mesh, harmonics=6), states)
    values = space.values(states, positions)
    np.testing.assert_allclose(
        more.values(embedded, positions), values, atol=1e-9 * abs(values).max()
    )


def test_helium_with_l_12_is_hydrogenic(tmp_path):
    hw.save(hw.bound_states(hw.System.named("He"), "1Q"), tmp_path / "circular.nc")
    levels = hw.load(tmp_path / "circular.nc")
    assert levels.limit.item() == pytest.approx(-2 - 0.5 / 13**2, abs=1e-8)
    assert levels.converged.item()

    # For M = 0 on the z axis: the product of 1s and 13q, in one of its two arrangements.
    inner = 2**1.5 * math.exp(-1) / math.sqrt(math.pi)
    outer = (2 / 13) ** 1.5 * 26**12 * math.exp(-13) / math.sqrt(math.factorial(26))
    psi = hw.wave_function(levels, [[[0.5, 0, 0], [0, 0, 169], [0, 0, 0]]])
    exact = inner * outer * math.sqrt(25 / (8 * math.pi))
    assert abs(psi.psi.item()) == pytest.approx(exact, rel=2e-3)


def test_a_spinning_disc_is_left_to_harmonics():
    bosons = hw.System([hw.Particle("b", 1)] * 3, hw.potentials.Spring(1))
    levels = hw.bound_states(bosons, "L=35", count=2)
    assert levels.attrs["representation"] == "harmonics"
    np.testing.assert_allclose(levels.limit, 38 * math.sqrt(3), rtol=1e-8)
    with pytest.raises(ValueError, match="round triangle"):
        hw.bound_states(hw.System.named("Ar trimer"), "L=20")


@pytest.mark.long
def test_antiprotonic_helium_has_korobovs_level():
    found = hw.resonance(ANTIPROTONIC_HELIUM, "L=35", near=-2.98)
    assert abs(found.position + 2.98402096) < found.position_error < 3e-7
    assert found.width == 0 < found.width_error < 3e-7


def test_a_state_that_decays_quickly_is_not_caged():
    with pytest.raises(ValueError, match="channels are open"):
        hw.resonance(ANTIPROTONIC_HELIUM, "L=32", near=-2.9)


def test_eigenphases_of_two_bodies_converge_at_a_high_l():
    free = hw.System([hw.Particle("a", 2), hw.Particle("b", 2)])
    phase = hw.eigenphases(free, "L=40", energy=0.5, R_max=35).phase.sel(channel=0)[20:]
    j, slope = (spherical_jn(40, phase.R.values, derivative) for derivative in (False, True))
    np.testing.assert_allclose(np.tan(phase), 1 / (1 / phase.R + slope / j), rtol=1e-5)
