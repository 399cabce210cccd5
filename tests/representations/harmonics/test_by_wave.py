"""Forces that depend on a pair's l and spin: against plain forces, exact laws and known nuclei."""

import math
import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hyperwidgets as hw
from hyperwidgets.model.schema import system_of

pytestmark = pytest.mark.filterwarnings("ignore::hyperwidgets.ConvergenceWarning")

ByWave, Gaussian, Spring = hw.potentials.ByWave, hw.potentials.Gaussian, hw.potentials.Spring
TRITON = hw.System.named("triton")
MALFLIET_TJON = hw.System(TRITON.particles, hw.potentials.MalflietTjon(), units="nuclear")
WELL = Gaussian(-9, 1.3)


def particle(name, mass=1.0, spin=0.0, charge=0):
    return hw.Particle(name, mass, charge, spin)


def in_all_waves(potential):
    return ByWave(lambda l, S: potential)


def curves(particles, force, term, K_max, count=3):
    system = hw.System(particles, force)
    return hw.adiabatic_curves(system, term, R=[1.7], K_max=K_max, count=count).potential.values[0]


@pytest.fixture(scope="module")
def triton():
    return hw.bound_states(TRITON, "2S", K_max=36)


F, G, B = particle("f", 1, 0.5), particle("g", 2.3, 0.5), particle("b", 0.7, 1)


class TestSameInEveryWave:
    @settings(max_examples=6)
    @given(st.floats(0.3, 4), st.sampled_from([0, 0.5, 1]), st.sampled_from(["S", "Po", "D"]))
    def test_levels(self, mass, spin, wave):
        """With all spins parallel, the two fermions are in a triplet."""
        particles = [F, particle("x", mass, spin, charge=1), F]
        term = f"{2 * (1 + spin) + 1:g}{wave}"
        coupled = hw.bound_states(hw.System(particles, in_all_waves(WELL)), term, K_max=9)
        plain = hw.bound_states(hw.System(particles, WELL), f"3{wave}", K_max=9)
        assert coupled.energy.item() == pytest.approx(plain.energy.item(), rel=1e-10)
        assert coupled.threshold.item() == pytest.approx(plain.threshold.item(), rel=1e-9)

    @pytest.mark.parametrize(
        ("particles", "term", "plain_terms"),
        [
            ([F, F, F], "2Po", ["2Po"]),
            ([F, G, F], "2S", ["1S", "3S"]),
            ([B, B, B], "3S", ["S[3]", "S[2,1]"]),
            ([F, F, F, particle("x", math.inf)], "2S", ["2S"]),
            ([F, G, G, F], "1S", ["1,1S", "3,3S"]),
            ([F, G, F, G], "3Po", ["1,3Po", "3,1Po", "3,3Po"]),
        ],
    )
    def test_curves_are_those_of_every_spatial_symmetry(self, particles, term, plain_terms):
        plain = np.concatenate([curves(particles, WELL, t, 6, 5) for t in plain_terms])
        coupled = curves(particles, in_all_waves(WELL), term, 6, 5)
        assert coupled == pytest.approx(np.sort(plain)[:5], rel=1e-10)

    def test_eigenphases(self):
        phases = [
            hw.eigenphases(hw.System([F, F, F], force), "2S", energy=-1, R_max=4, K_max=10).phase
            for force in (WELL, in_all_waves(WELL))
        ]
        # Channels that are degenerate at R = 0 are numbered as rounding has it.
        assert np.sort(phases[1][-1]) == pytest.approx(np.sort(phases[0][-1]), abs=1e-6)

    def test_the_threshold_of_four(self):
        found = [
            hw.bound_states(hw.System([F] * 4, force), "1S", K_max=2)
            for force in (Gaussian(-4, 1.3), in_all_waves(Gaussian(-4, 1.3)))
        ]
        assert found[1].threshold.item() == pytest.approx(found[0].threshold.item(), rel=1e-5)

    @pytest.mark.parametrize(
        ("particles", "term", "plain_term"),
        [([F, F, particle("x", 1.9)], "3S", "3S"), ([particle("a")] * 3, "S", "S")],
    )
    def test_kohns_length_is_that_of_elements(self, particles, term, plain_term):
        well = Gaussian(-3.6, 1.0)
        kohn, elements = (
            hw.scattering_length(hw.System(particles, force), t, tolerance=5e-3)
            for force, t in [(in_all_waves(well), term), (well, plain_term)]
        )
        assert (kohn.representation, elements.representation) == ("harmonics", "elements")
        for name in ("length", "effective_range"):
            errors = kohn[f"{name}_error"] + elements[f"{name}_error"]
            assert abs(kohn[name] - elements[name]) <= errors < 0.05 * abs(elements[name])


class TestExactLaws:
    def test_two_particles_in_springs_that_depend_on_l(self):
        """About a fixed centre each keeps its own l, and has (l + 3/2) omega."""
        first, second = (1.0, 1.3), (2.0, 1.6)
        forces = {
            (1, 3): ByWave(lambda l, S: Spring(first[l % 2])),
            (2, 3): ByWave(lambda l, S: Spring(second[l % 2])),
        }
        system = hw.System([particle("a"), particle("b", 1.5), particle("c", math.inf)], forces)
        a, b = np.sqrt(first), np.sqrt(np.divide(second, 1.5))
        exact = sorted([2.5 * a[1] + 1.5 * b[0], 1.5 * a[0] + 2.5 * b[1]])
        levels = hw.bound_states(system, "Po", K_max=15, count=2)
        assert levels.energy.values == pytest.approx(exact, rel=1e-8)

    def test_a_spring_that_depends_on_the_spin_of_one_pair(self):
        """That spin is conserved, so the levels are those of two plain systems."""
        particles, stiffness = [F, B, G], {0: 0.8, 1: 1.1}

        def system(force):
            return hw.System(particles, {(1, 2): Spring(1), (2, 3): Spring(0.9), (1, 3): force})

        plain = [
            hw.bound_states(system(Spring(k)), "S", K_max=10).energy.item()
            for k in stiffness.values()
        ]
        coupled = system(ByWave(lambda l, S: Spring(stiffness[S])))
        levels = hw.bound_states(coupled, "3S", K_max=10, count=2)
        assert levels.energy.values == pytest.approx(plain, rel=1e-10)

    def test_two_bodies_feel_the_force_of_their_wave(self):
        deuteron, force = hw.System.named("deuteron"), hw.potentials.Minnesota()
        for term, S in (("1S", 0), ("3S", 1)):
            plain = hw.System(deuteron.particles, force.rule(0, S), units="nuclear")
            found = hw.scattering(deuteron, term, energy=5).phase_sum.item()
            assert found == pytest.approx(hw.scattering(plain, "S", energy=5).phase_sum.item())
        assert np.sin(hw.scattering(deuteron, "3Po", energy=5).phase_sum.item()) == pytest.approx(0)

    def test_a_pair_that_is_bound_in_a_higher_wave_alone(self):
        force = ByWave(lambda l, S: Spring(0) if l != 2 else Gaussian(-40, 1.3))
        system = hw.System([particle("a")] * 3, force)
        channels = hw.fragmentation_channels(system, "S", count=1)
        pair = hw.bound_states(system.subsystem((1, 2)), "D")
        assert (channels.l.item(), channels.l_relative.item()) == (2, 2)
        assert channels.threshold.item() == pytest.approx(pair.energy.item(), rel=1e-8)


class TestNuclei:
    def test_the_deuteron(self):
        for system, energy in ((TRITON, -2.2023), (MALFLIET_TJON, -2.23069)):
            found = hw.bound_states(system.subsystem((1, 2)), "3S").limit.item()
            assert found == pytest.approx(energy, abs=5e-5)

    def test_the_triton(self, triton):
        assert triton.representation == "harmonics"
        assert triton.limit.item() == pytest.approx(-8.386, abs=1e-3)
        assert triton.threshold.item() == pytest.approx(-2.2023, abs=1e-4)
        assert hw.rms_radius(triton).radius.item() == pytest.approx(1.70, abs=0.01)

    def test_coulomb_raises_3he_by_a_little_less_than_in_first_order(self, triton):
        helium = hw.System.named("3He")
        charge = helium.coulomb_strength((1, 2))
        first_order = hw.mean_value(triton, (2, 3), lambda r: charge / r).value.item()
        rise = hw.bound_states(helium, "2S", K_max=36).energy.item() - triton.energy.item()
        assert 0.98 * first_order < rise < first_order

    @pytest.mark.long
    def test_the_alpha_particle(self):
        alpha = hw.bound_states(hw.System.named("alpha"), "1S", K_max=14)
        assert alpha.energy.item() == pytest.approx(-29.94, abs=0.03)
        assert abs(alpha.limit.item() + 29.94) < alpha.limit_error.item()
        assert alpha.threshold.item() == pytest.approx(-8.386, abs=1e-3)
        assert hw.rms_radius(alpha).radius.item() == pytest.approx(1.41, abs=0.01)

    def test_the_triton_of_malfliet_and_tjon(self):
        levels = hw.bound_states(MALFLIET_TJON, "2S", tolerance=0.01)
        assert levels.limit.item() == pytest.approx(-8.535, abs=0.002)

    def test_the_quartet_length(self):
        found = hw.scattering_length(MALFLIET_TJON, "4S", tolerance=0.01)
        assert found.length.item() == pytest.approx(6.44, abs=0.005)
        assert "warning" not in found.attrs

    def test_matched_phases_follow_kohns_length_and_range(self):
        system = hw.System([F, G, F], ByWave(lambda l, S: None if l else Gaussian(-3 - S, 1)))
        zero = hw.scattering_length(system, "4S", tolerance=0.01)
        k, mass = 0.1, 1 / (1 + 1 / 3.3)
        found = hw.scattering(system, "4S", energy=zero.threshold + k**2 / (2 * mass), K_max=240)
        k_cot = -1 / zero.length.item() + zero.effective_range.item() * k**2 / 2
        assert k / np.tan(found.phase_sum.item()) == pytest.approx(k_cot, rel=0.01)


class TestObservables:
    def test_the_wave_function_is_antisymmetric_in_the_neutrons(self, triton):
        positions = np.array([[0.3, 0, 1], [0, 1.2, 0], [0.5, 0, -0.4]])
        psi = hw.wave_function(triton, [positions, positions[[0, 2, 1]]]).psi.isel(state=0).real
        assert psi.spin_state.values.tolist() == ["0, 0.5", "1, 0.5"]
        assert abs(psi).min() > 1e-5
        assert psi[1].values == pytest.approx(psi[0].values * [1, -1], rel=1e-6)

    def test_the_weights_add_up_to_one_in_another_tree(self, triton):
        assert hw.harmonic_weights(triton, "((1,2),3)").weight.sum() == pytest.approx(1)

    def test_the_radius_and_the_sampled_moments_agree(self):
        levels = hw.bound_states(TRITON, "2S", K_max=8)
        moments, radius = hw.multipole_moments(levels, order=1), hw.rms_radius(levels)
        proton = moments.sel(set="p", order=1, state=0)
        found = radius.set_radius.sel(set="p").item()
        assert found == pytest.approx(proton.strength.item(), abs=proton.strength_error.item())

    def test_saving(self, triton, tmp_path):
        hw.save(triton, tmp_path / "triton.nc")
        xr.testing.assert_identical(
            hw.rms_radius(hw.load(tmp_path / "triton.nc")), hw.rms_radius(triton)
        )
        assert system_of(hw.load(tmp_path / "triton.nc")) == TRITON
        assert pickle.loads(pickle.dumps(TRITON)) == TRITON

    def test_saving_with_a_users_rule(self, tmp_path):
        levels = hw.bound_states(hw.System([F, G, F], in_all_waves(WELL)), "2S", K_max=6)
        hw.save(levels, tmp_path / "own.nc")
        loaded = hw.load(tmp_path / "own.nc")
        xr.testing.assert_identical(hw.rms_radius(loaded), hw.rms_radius(levels))
        with pytest.raises(ValueError, match="records only the name"):
            hw.bound_states(system_of(loaded), "2S")


class TestRefusals:
    @pytest.mark.parametrize(
        ("name", "term", "message"),
        [
            ("triton", "3S", "cannot make the multiplicity 3. Use 2 or 4"),
            ("triton", "S", "one multiplicity"),
            ("alpha", "1,1S", "one multiplicity"),
            ("three alphas", "S[2,1]", "no diagram"),
        ],
    )
    def test_terms_that_the_spins_cannot_make(self, name, term, message):
        with pytest.raises(ValueError, match=message):
            hw.bound_states(hw.System.named(name), term)

    def test_two_neutrons_have_no_triplet_s(self):
        with pytest.raises(ValueError, match="identical particles with L = 0"):
            hw.bound_states(TRITON.subsystem((2, 3)), "3S")

    def test_a_force_that_tells_identical_particles_apart(self):
        other = ByWave(lambda l, S: None if l == 2 else WELL)
        with pytest.raises(ValueError, match="identical and must feel the same forces"):
            hw.System([F, F, G], {(1, 3): in_all_waves(WELL), (2, 3): other})

    @pytest.mark.parametrize(
        ("rule", "message"),
        [(lambda l, S: -3.0, "returned -3.0 for l=0"), (lambda l, S: [WELL][l], "IndexError.*l=1")],
    )
    def test_a_faulty_rule(self, rule, message):
        with pytest.raises((TypeError, ValueError), match=message):
            hw.System([F, G], ByWave(rule))

    def test_a_nucleon_force_between_other_spins(self):
        with pytest.raises(ValueError, match="spin 1/2"):
            hw.System([F, B], hw.potentials.Minnesota())

    def test_break_up(self):
        with pytest.raises(ValueError, match="ByWave.*break-up is beyond"):
            hw.scattering(TRITON, "2S", energy=1)

    def test_a_length_with_two_channels_at_one_threshold(self):
        with pytest.raises(ValueError, match="same threshold"):
            hw.scattering_length(hw.System([F, F, G], in_all_waves(WELL)), "2S")

    def test_other_representations_give_way(self):
        with pytest.warns(hw.ConvergenceWarning, match="ByWave.*in harmonics"):
            hw.bound_states(TRITON, "2S", representation="elements", tolerance=0.01)

    def test_a_rule_that_reads_a_changed_variable_is_another_force(self):
        depth = [-9.0]
        force = ByWave(lambda l, S: Gaussian(depth[0], 1.3))
        before = hw.bound_states(hw.System([F, G], force), "1S").energy.item()
        depth[0] = -12.0
        assert hw.bound_states(hw.System([F, G], force), "1S").energy.item() < before - 1


@pytest.mark.parametrize("term", ["2S", "1/2+"])
def test_a_basis_in_another_tree_couples_the_spins_in_its_order(term):
    basis = hw.symmetric_basis(TRITON, term, 0, tree="((1,2),3)")  # 2 and 3 are in a singlet
    singlet, triplet = basis.coefficient.values[basis.multiplicity2.values.argsort(), 0]
    assert triplet / singlet == pytest.approx(-math.sqrt(3))  # a ratio of 6j symbols
