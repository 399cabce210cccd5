"""Slow collisions, scattering lengths, break-up, recombination and Efimov's levels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hyperwidgets as hw
from hyperwidgets.model.schema import system_of

pytestmark = pytest.mark.filterwarnings("error::hyperwidgets.ConvergenceWarning")

named, forms = hw.System.named, hw.potentials
WELL = forms.Gaussian(-5, 1)


def bosons(potential, **options):
    return hw.System([hw.Particle("b", 1)] * 3, potential, **options)


def on_a_centre(mass, potential):
    """Two particles that feel only a fixed centre, which binds the first."""
    particles = [hw.Particle("a", 1), hw.Particle("b", mass), hw.Particle("c", np.inf)]
    return hw.System(particles, {(1, 3): WELL, (2, 3): potential})


class TestTails:
    def test_slow_d_waves_follow_the_polarizability_of_hydrogen(self):
        k = np.array([0.01, 0.03])
        found = hw.scattering(named("H-"), "1D", energy=-0.5 + k**2 / 2, tolerance=1e-3)
        np.testing.assert_allclose(found.phase_sum, np.pi * 4.5 * k**2 / 105, rtol=0.005)

    def test_so_do_p_waves_in_the_limit(self):
        k = np.array([0.001, 0.01])
        found = hw.scattering(named("H-"), "3Po", energy=-0.5 + k**2 / 2, tolerance=1e-3)
        misses = abs(found.phase_sum.values / (np.pi * 4.5 * k**2 / 15) - 1)
        assert misses[0] < 0.003 < misses[1] < 0.02

    def test_the_dipole_of_a_degenerate_shell_does_not_depend_on_the_matching_radius(self):
        near, far = (
            hw.scattering(named("H-"), "1S", energy=-0.1, R_max=R, tolerance=1e-3)
            for R in (60, 110)
        )
        assert near.sizes["row"] == 3
        assert abs(near.S - far.S).max() < 3 * (near.S_error + far.S_error).item() < 3e-3

    def test_a_matching_radius_that_is_too_small_is_warned_of(self):
        with pytest.warns(hw.ConvergenceWarning, match="Raise R_max"):
            hw.scattering(named("H-"), "1S", energy=-0.375, R_max=10)


class TestLengths:
    def test_the_singlet_length_of_hydrogen(self):
        found = hw.scattering_length(named("H-"), "1S")
        assert found.length == pytest.approx(5.965, abs=1e-3)  # Schwartz 1961
        assert 0 < found.length_error < 6e-4
        assert np.isnan(found.effective_range)
        assert (found.length.units, found.channel) == ("bohr", "H(1s) + e")

    def test_a_spectator_leaves_the_length_and_range_of_two_bodies(self):
        system = on_a_centre(1.7, forms.Gaussian(-0.25, 1.3))
        three = hw.scattering_length(system, "S", tolerance=1e-3)
        two = hw.scattering_length(system.subsystem((2, 3)), "S")
        for name in ("length", "effective_range"):
            assert abs(three[name] - two[name]) < 3 * three[f"{name}_error"] < 0.05

    def test_the_atom_dimer_length_of_a_gaussian_well(self):
        found = hw.scattering_length(bosons(WELL), "S")
        assert found.length == pytest.approx(8.146, rel=2e-4)

    def test_a_square_well_has_its_closed_forms(self):
        found = hw.scattering_length(hw.RadialSystem(lambda r: -2.0 * (r < 1)))
        a = 1 - np.tan(2) / 2
        assert found.length == pytest.approx(a, rel=1e-9)
        assert found.effective_range == pytest.approx(1 - 1 / (4 * a) - 1 / (3 * a**2), rel=1e-8)

    def test_the_helium_dimer(self):
        found = hw.scattering_length(named("He trimer HFD-B").subsystem((1, 2)), "S")
        assert found.length * 0.52917721 == pytest.approx(88.60, abs=0.01)


class TestScaling:
    @settings(max_examples=4)
    @given(st.floats(2, 1e4), st.sampled_from([-1, 1]), st.integers(1, 3))
    def test_the_wanted_length_and_levels_come_out(self, size, sign, dimers):
        two = hw.System([hw.Particle("a", 1), hw.Particle("b", 2.5)], forms.Yukawa(-1, 0.7))
        tuned = hw.with_scattering_length(two, sign * size, dimers=dimers)
        assert hw.scattering_length(tuned, "S").length == pytest.approx(sign * size, rel=1e-7)
        assert (
            hw.fragmentation_channels(
                hw.System([*two.particles, hw.Particle("c", 1)], {(1, 2): tuned.potential}), "S"
            )
            .l.values.tolist()
            .count(0)
            == dimers
        )

    def test_unitarity_has_its_closed_form(self):
        # -2 / cosh^2 is about to bind two unit masses.
        tuned = hw.with_scattering_length(bosons(lambda r: -1 / np.cosh(r) ** 2), np.inf)
        assert tuned.potential(0.0) == pytest.approx(-2, rel=1e-9)

    def test_one_pair_alone_and_a_formula_that_is_still_recorded(self):
        system = on_a_centre(2, forms.Formula("-D * exp(-r)", {"D": 1}))
        tuned = hw.with_scattering_length(system, -7, pair=(3, 2))
        assert tuned.potential[1, 3] == WELL
        recorded = system_of(hw.scattering_length(tuned.subsystem((2, 3)), "S"))
        assert hw.scattering_length(recorded, "S").length == pytest.approx(-7)


class TestBreakUp:
    def test_s_is_unitary_and_the_probability_follows_wigner_s_law(self):
        found = hw.scattering(bosons(WELL), "S", energy=[-0.2, 1e-7, 1e-5, 0.3])
        P = found.break_up.values[:, 0]
        assert P[0] == 0
        assert P[2] / P[1] == pytest.approx(1e4, rel=1e-3)
        assert P[3] == pytest.approx(1 - abs(found.S.values[3, 0, 0]) ** 2, rel=1e-5)
        assert 0 < found.break_up_error[3, 0] < 1e-3 * P[3]
        assert max(found.unitarity_defect.max(), found.symmetry_defect.max()) < 1e-6
        assert found.row_label.values[1] == "b + b + b, 1"

    def test_distinct_particles_split_into_bosons_and_the_mixed_symmetry(self):
        systems = {
            "distinct": ([hw.Particle(name, 1) for name in "abc"], "S"),
            "bosons": ([hw.Particle("b", 1)] * 3, "S"),
            "mixed": ([hw.Particle("f", 1, spin=0.5)] * 3, "2S"),
        }
        S = {
            name: hw.scattering(hw.System(three, WELL), term, energy=-0.2, tolerance=0.02).S[0]
            for name, (three, term) in systems.items()
        }
        both = S["mixed"].item() * np.eye(3) + (S["bosons"].item() - S["mixed"].item()) / 3
        np.testing.assert_allclose(S["distinct"], both, atol=3e-4)

    def test_a_spectator_cannot_break_a_pair(self):
        system = on_a_centre(1.7, forms.Gaussian(0.7, 1.3))
        threshold = hw.fragmentation_channels(system, "S").threshold.values[0]
        three = hw.scattering(system, "S", energy=0.05, tolerance=0.02)
        two = hw.scattering(system.subsystem((2, 3)), "S", energy=0.05 - threshold)
        assert three.break_up[0, 0] < 1e-7
        assert abs(three.S.values[0, 0, 0] - two.S.item()) < 3 * three.S_error.item() < 0.01

    def test_three_bodies_with_no_bound_pair_have_resonances(self):
        def barrier(R):
            return 12 * R**2 * np.exp(-R) - 6 * np.exp(-R)

        options = {"window": (5.4, 6), "method": "phases"}
        three = hw.resonances(bosons(None, hyperradial=barrier), "S", tolerance=1e-4, **options)
        one = hw.resonances(hw.RadialSystem(barrier, l=1.5), **options)
        assert one.sizes["resonance"] == 1
        for name in ("position", "width"):
            assert three[name].item() == pytest.approx(one[name].item(), abs=1e-4)

    def test_recombination_reaches_its_universal_largest_value(self):
        # K3 is nearly 402.7 sin^2(s0 ln(a / a_0)) hbar a^4 / m, and this well has a_0 near 15.
        a = 70
        found = hw.recombination(
            hw.with_scattering_length(bosons(WELL), a), "S", energy=1e-4 / a**2, tolerance=0.05
        )
        assert found.rate.item() / a**4 == pytest.approx(403, rel=0.05)
        assert found.partial.sum("channel").item() == pytest.approx(found.rate.item())
        assert found.rate.units == "bohr^6 hartree/hbar"


class TestEfimov:
    def test_the_levels_at_unitarity_form_a_geometric_series(self):
        found = hw.bound_states(named("unitary bosons"), "S", count=3, tolerance=1e-9)
        energies = found.limit.values
        assert energies[1] / energies[2] == pytest.approx(515.035, rel=1e-3)

    def test_the_lowest_curve_gives_s0(self):
        R = 1e5
        curve = hw.adiabatic_curves(named("unitary bosons"), "S", R=R, count=1, tolerance=1e-15)
        assert np.sqrt(-2 * R**2 * curve.potential.item() - 0.25) == pytest.approx(
            1.006238, abs=2e-5
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hw.scattering(named("He"), "1S", energy=0.1), "break-up of charges.*eigenphases"),
        (lambda: hw.recombination(named("Ps-"), "1S", energy=0.1), "break-up of charges"),
        (lambda: hw.scattering(bosons(WELL), "S", energy=0.1, K_max=20), "leave out K_max"),
        (lambda: hw.scattering(bosons(WELL), "S", energy=0), "or one above 0"),
        (lambda: hw.scattering(named("H-"), "1S", energy=-0.4, R_max=2), "too small to hold"),
        (lambda: hw.recombination(bosons(WELL), "S", energy=[1, -0.1]), "not above 0"),
        (lambda: hw.recombination(named("unitary bosons"), "S", energy=1), "nothing to recombine"),
        (lambda: hw.recombination(named("H"), "S", energy=1), "takes three"),
        (lambda: hw.scattering_length(named("unitary bosons"), "S"), "no target"),
        (lambda: hw.scattering_length(named("He"), "1S"), "are charged"),
        (lambda: hw.scattering_length(named("H-"), "1Po"), "belongs to an s wave"),
        (lambda: hw.scattering_length(named("Ps2"), "1S"), "stop at three"),
        (lambda: hw.with_scattering_length(named("He"), 3), "no potential to scale"),
        (lambda: hw.with_scattering_length(named("triton"), 3), "depends on the wave"),
        (lambda: hw.with_scattering_length(bosons(WELL), np.nan), "nan"),
        (lambda: hw.with_scattering_length(bosons(WELL), 3, dimers=0), "No multiple"),
        (lambda: hw.with_scattering_length(bosons(forms.Gaussian(1, 1)), -3), "No multiple"),
    ],
)
def test_limits_are_stated(call, message):
    with pytest.raises(ValueError, match=message):
        call()
