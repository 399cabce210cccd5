"""Tensor and spin-orbit forces: against Cartesian spin matrices, exact laws and Reid's nuclei."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import spherical_jn

import hyperwidgets as hw
from benchmarks.problems.cases import Scale
from benchmarks.problems.spin_methods import oscillator_levels, pair_operators
from benchmarks.problems.spins import on_springs
from hyperwidgets.model.parameters import converted_system
from hyperwidgets.model.particles import total_spins
from hyperwidgets.model.potentials import ByJ, Gaussian, InWaves, NonCentral, Spring
from hyperwidgets.model.schema import system_of
from hyperwidgets.model.waves import JWave, coefficients
from tests.reference import COULOMB_LEVELS, REID_DEUTERON, REID_TRITON

pytestmark = pytest.mark.filterwarnings("ignore::hyperwidgets.ConvergenceWarning")

DEUTERON, TRITON = hw.System.named("Reid deuteron"), hw.System.named("Reid triton")
p, n = DEUTERON.particles
SOFT = NonCentral(Gaussian(-45, 1.6), Gaussian(-30, 1.5), Gaussian(-8, 1.2))


def yukawas(strengths):
    return lambda r: sum(V * np.exp(-0.7 * k * r) for k, V in strengths.items()) / (0.7 * r)


def reid_tensor(r):
    """As it is published, with poles that cancel to noise near r = 0."""
    x = 0.7 * r
    pion = (1 + 3 / x + 3 / x**2) * np.exp(-x) - (12 / x + 3 / x**2) * np.exp(-4 * x)
    return -10.463 * pion / x + yukawas({4: 351.77, 6: -1673.5})(r)


def typed_reid():
    central = yukawas({1: -10.463, 2: 105.468, 4: -3187.8, 6: 9924.3})
    triplet = NonCentral(central, reid_tensor, yukawas({4: 708.91, 6: -2713.1}))
    singlet = yukawas({1: -10.463, 4: -1650.6, 7: 6484.2})
    return ByJ(
        lambda l, S, j: (
            triplet if (S, j) == (1, 1) and l != 1 else singlet if (l, S) == (0, 0) else None
        )
    )


def nucleons(particles, force, **options):
    return hw.System(particles, force, units="nuclear", **options)


def energies(system, term, count=1, **options):
    return hw.bound_states(system, term, count=count, **options).energy.values


@pytest.fixture(scope="module")
def triton():
    return hw.bound_states(nucleons([n, p, n], typed_reid()), "1/2+", tolerance=0.005)


@given(st.sampled_from([0.5, 1, 1.5, 2, 2.5]), st.integers(0, 4), st.integers(0, 1))
def test_the_operators_between_waves_are_those_of_spin_matrices(S, above, odd):
    j = S % 1 + above
    momenta = [int(l) for l in total_spins([S, j]) if l % 2 == odd]
    if momenta:
        waves = [JWave(l, S, j) for l in momenta]
        for name, known in zip(
            ["tensor", "spin_orbit"], pair_operators(momenta, S, j), strict=True
        ):
            found = [[coefficients(a, b).get(name, 0) for b in waves] for a in waves]
            assert found == pytest.approx(known, abs=1e-11)


# Two bodies


@pytest.mark.parametrize(
    "system", [DEUTERON, nucleons([n, p], typed_reid())], ids=["named", "typed"]
)
def test_reids_deuteron_has_the_listed_digits(system):
    levels = hw.bound_states(system, "1+")
    energy, share, quadrupole, radius = REID_DEUTERON
    assert levels.limit.item() == pytest.approx(energy, abs=5e-7)
    assert hw.wave_shares(levels).probability.sel(L=2, S=1).item() == pytest.approx(share, abs=5e-7)
    assert hw.multipole_moments(levels).quadrupole.item() == pytest.approx(quadrupole, abs=5e-6)
    assert hw.rms_radius(levels).radius.item() == pytest.approx(radius, abs=5e-6)


def test_the_deuteron_is_longer_along_its_spin_and_its_wave_function_says_so():
    levels = hw.bound_states(DEUTERON, "1+")
    places = [[[0, 0, 2], [0, 0, 0]], [[2, 0, 0], [0, 0, 0]], [[0, 2, 0], [0, 0, 0]]]
    along, across, other = (abs(hw.wave_function(levels, places).psi) ** 2).sum("spin_state")[:, 0]
    R = 2 * math.sqrt(DEUTERON.reduced_mass((1, 2)))
    u, w = (np.interp(R, levels.R, wave) for wave in levels.radial[-1, 0].T)
    assert along == pytest.approx((u + w / math.sqrt(2)) ** 2 / (4 * np.pi * R**2), rel=1e-2)
    assert along > 1.5 * across
    assert across == pytest.approx(other)


def test_reversing_the_tensor_force_flattens_the_deuteron():
    system = nucleons([p, n], NonCentral(Gaussian(-70, 1.5), Gaussian(20, 1.5)))
    assert hw.multipole_moments(hw.bound_states(system, "1+")).quadrupole.item() < -0.01


def test_the_bar_phases_give_the_s_matrix_again_and_do_not_depend_on_the_other_energies():
    E = [0.05, 12, 48, 176]
    result = hw.scattering(DEUTERON, "1+", energy=E)
    (first, second), angle = result.bar_phase.values.T, result.mixing_angle.values
    assert result.wave.values.tolist() == ["3S1", "3D1"]
    assert result.S[:, 0, 0].values == pytest.approx(np.cos(2 * angle) * np.exp(2j * first))
    assert result.S[:, 1, 1].values == pytest.approx(np.cos(2 * angle) * np.exp(2j * second))
    mixed = 1j * np.sin(2 * angle) * np.exp(1j * (first + second))
    assert result.S[:, 0, 1].values == pytest.approx(mixed)
    assert first[0] == pytest.approx(np.pi, abs=0.2)  # Levinson's theorem
    for at, energy in enumerate(E):
        alone = hw.scattering(DEUTERON, "1+", energy=energy)
        assert alone.mixing_angle.item() == pytest.approx(angle[at], rel=1e-6)
        assert alone.bar_phase.values[0] == pytest.approx(result.bar_phase.values[at], abs=1e-8)


@pytest.mark.parametrize("strength", [-1e-3, 1e-3])
def test_a_weak_tensor_force_mixes_as_in_borns_approximation(strength):
    pair = [hw.Particle("a", 1.5, spin=0.5), hw.Particle("b", 3, spin=0.5)]  # a reduced mass of 1
    tensor, r, k = Gaussian(strength, 1.3), np.linspace(0, 10, 4001), 1.4
    result = hw.scattering(hw.System(pair, NonCentral(tensor=tensor)), "1+", energy=k**2 / 2)
    integrand = math.sqrt(8) * tensor(r) * spherical_jn(0, k * r) * spherical_jn(2, k * r) * r**2
    assert result.mixing_angle.item() == pytest.approx(
        -2 * k * np.trapezoid(integrand, r), rel=1e-2
    )


def test_a_hard_core_keeps_the_whole_phase():
    def core(r):
        return np.where(r < 1, np.inf, 0.0)

    pair = [hw.Particle("a", 2, spin=0.5), hw.Particle("b", 2, spin=0.5)]
    system, k = (
        hw.System(pair, NonCentral(core, lambda r: core(r) + 1e-6 / r**6)),
        np.arange(0.5, 9, 0.5),
    )
    result = hw.scattering(system, "1+", energy=k**2 / 2)
    assert result.bar_phase.sel(wave="3S1").values == pytest.approx(-k, abs=1e-5)


def test_cross_sections_summed_over_j_are_those_of_l():
    plain = nucleons([p, n], Gaussian(-50, 1.5))
    by_j = nucleons([p, n], NonCentral(plain.potential))
    total = sum(
        hw.scattering(by_j, f"{J}-", energy=20).cross_section.isel(energy=0).values.diagonal()[at]
        for J, at in [(0, 0), (1, 1), (2, 0)]
    )
    assert total == pytest.approx(hw.scattering(plain, "Po", energy=20).cross_section.item())


def test_a_spin_orbit_force_splits_a_resonance():
    force = InWaves({"P": NonCentral(Gaussian(-47.32, 2.3), spin_orbit=Gaussian(-11.71, 2.3))})
    alpha = hw.Particle("alpha", 4 * n.mass)
    split = hw.resonance(nucleons([n, alpha], force), "3/2-", near=0.8)
    plain = hw.resonance(nucleons([n, alpha], Gaussian(-47.32 - 11.71 / 2, 2.3)), "Po", near=0.8)
    for name in ("position", "width"):
        assert split[name].item() == pytest.approx(plain[name].item(), rel=1e-7)


# Three and more


def test_reids_triton(triton):
    assert triton.converged.item()
    assert abs(triton.limit.item() - REID_TRITON) < 0.005
    assert triton.threshold.item() == pytest.approx(REID_DEUTERON[0], abs=1e-6)
    shares = hw.wave_shares(triton).probability
    assert shares.sum() == pytest.approx(1)
    assert shares.sel(L=2, S=1.5) == pytest.approx(0.093, abs=1e-3)
    assert shares.sel(L=0, S=1.5) == 0


def test_observables_of_a_state_with_j_agree_with_each_other(triton):
    square = hw.mean_value(triton, (1, 2), np.square).value.item()
    assert hw.mean_value(triton, (1, 2, 3), lambda a, b, c: a**2).value.item() == pytest.approx(
        square, rel=1e-4
    )
    weights = hw.harmonic_weights(triton, "((1,2),3)").weight
    assert weights.where(weights.L == 2).sum() == pytest.approx(
        hw.wave_shares(triton).probability.sel(L=2).sum()
    )
    # With J = 1/2 the density is the same in every orientation.
    places = np.array([[0.0, 0.3, 1], [1.2, 0, -0.4], [0, 1.5, 0]])
    turned = [places, places[:, [1, 2, 0]]]
    first, second = (abs(hw.wave_function(triton, turned).psi) ** 2).sum("spin_state").values
    assert first == pytest.approx(second)


@pytest.mark.parametrize(
    ("masses", "spins", "term", "J", "quanta"),
    [
        ([1, 1.7, 0.6], [0.5, 0.5, 0.5], "1/2+", 0.5, 4),
        ([1, 1.7, 0.6], [1, 0.5, 0], "3/2-", 1.5, 3),
        ([1, 1.7, 0.6, 1.2], [0.5, 0, 0.5, 0.5], "3/2+", 1.5, 2),
    ],
)
def test_springs_with_both_forces_agree_with_a_cartesian_basis(masses, spins, term, J, quanta):
    tensors, spin_orbits = (
        {(1, 2): 2e-4, (1, 3): -3e-4},
        {(1, 3): 0.03, (2, 3): -0.05, (1, 2): 0.02},
    )
    known = oscillator_levels(masses, spins, tensors, spin_orbits, J, quanta)
    central = oscillator_levels(masses, spins, {}, spin_orbits, J, quanta)
    system = on_springs(Scale(1, 1), masses, spins, tensors, spin_orbits)
    found = energies(system, term, 2, K_max=quanta + 2)
    # The basis holds the lowest level's shift to second order, and the next one's to first.
    assert found[0] - central[0] == pytest.approx(known[0] - central[0], rel=2e-3)
    assert found[1] - central[1] == pytest.approx(known[1] - central[1], rel=3e-2)


def test_without_a_non_central_part_the_levels_are_those_of_l_and_s():
    well, particles = (
        Gaussian(-1, 1.5),
        [hw.Particle("f", 1, spin=0.5)] * 2 + [hw.Particle("c", 2, spin=0.5)],
    )
    trap = {"hyperradial": Spring(1)}
    by_wave = hw.System(particles, hw.potentials.ByWave(lambda l, S: well), **trap)
    terms = {"1/2-": ["2Po", "4Po", "4Do"], "5/2-": ["4Po", "2Do", "4Do", "2Fo", "4Fo", "4Go"]}
    for term, parts in terms.items():
        known = np.sort(np.concatenate([energies(by_wave, part, 4, K_max=7) for part in parts]))
        found = energies(hw.System(particles, NonCentral(well), **trap), term, 4, K_max=7)
        assert found == pytest.approx(known[:4], rel=1e-9)


def test_a_central_system_takes_a_term_with_j_too():
    system = hw.System.named("triton")
    assert energies(system, "1/2+", K_max=8) == pytest.approx(energies(system, "2S", K_max=8))


@pytest.mark.parametrize("spins", [(1, 0.5), (1, 0.5, 0)])
def test_a_weak_spin_orbit_force_follows_landes_rule(spins):
    particles = [hw.Particle(f"{at}", 1 + at / 2, spin=spin) for at, spin in enumerate(spins)]
    force = ByJ(lambda l, S, j: NonCentral(Spring(1 if S > 1 else 3), None, Gaussian(1e-4, 1)))
    system = hw.System(
        particles,
        dict.fromkeys(itertools.combinations(range(1, len(spins) + 1), 2), Spring(1))
        | {(1, 2): force},
    )
    levels = [energies(system, f"{twice}/2-", K_max=13)[0] for twice in (1, 3, 5)]
    assert np.diff(levels)[0] > 0
    assert np.diff(levels)[1] / np.diff(levels)[0] == pytest.approx(5 / 3, rel=1e-3)


@settings(max_examples=4)
@given(st.permutations(range(4)))
def test_nothing_depends_on_the_order_of_the_particles(order):
    core = hw.Particle("c", 3 * n.mass, 1, 0)
    shares = []
    for particles in ([n, n, p, core], [[n, n, p, core][at] for at in order]):
        levels = hw.bound_states(
            nucleons(particles, SOFT, hyperradial=Spring(0.01)), "1/2+", K_max=2
        )
        shares.append([levels.energy.item(), *hw.wave_shares(levels).probability.values.ravel()])
    assert shares[1] == pytest.approx(shares[0], abs=1e-6)


def test_the_levels_of_identical_particles_are_among_those_of_different_ones():
    others = [hw.Particle(name, n.mass, 0, 0.5) for name in "abc"]
    options = {"hyperradial": Spring(0.01)}
    every = energies(nucleons(others, SOFT, **options), "3/2-", 12, K_max=3)
    for particles in ([n, n, n], [n, others[0], n]):
        level = energies(nucleons(particles, SOFT, **options), "3/2-", K_max=3)
        assert abs(every - level).min() < 1e-7


def test_helium_6_is_bound_although_no_pair_is():
    b = 2.35
    orbit = Gaussian(-11.71, b)
    core = InWaves({"S": Gaussian(50, b), "P": NonCentral(Gaussian(-47.32, b), None, orbit)})
    forces = {(1, 2): hw.potentials.Minnesota(), (1, 3): core, (2, 3): core}
    system = nucleons([n, n, hw.Particle("alpha", 4 * n.mass)], forces)
    levels = hw.bound_states(system, "0+", tolerance=0.01)
    assert levels.bound.item()
    assert levels.threshold == 0
    # The complete basis converges from above to the same level.
    complete = hw.bound_states(system, "0+", K_max=30)
    assert levels.limit + levels.limit_error < complete.energy < levels.limit + 0.03
    assert 0.05 < hw.wave_shares(levels).probability.sel(L=1, S=1) < 0.3


def test_two_electrons_with_a_j_have_heliums_level():
    faint = NonCentral(spin_orbit=Gaussian(1e-9, 1))
    helium = hw.System(hw.System.named("He").particles, {(1, 3): faint, (2, 3): faint})
    levels = hw.bound_states(helium, "0+", tolerance=1e-3)
    assert abs(levels.limit - COULOMB_LEVELS["He", "1S", 0][0]) < levels.limit_error < 1e-3


@pytest.mark.long
def test_the_coulomb_energy_of_helium_3_is_nearly_that_of_first_order(triton):
    mirror = hw.bound_states(nucleons([p, p, n], TRITON.potential), "1/2+", tolerance=0.005)
    first_order = hw.mean_value(triton, (1, 3), lambda r: TRITON.units.coulomb / r).value
    assert 0.97 < (mirror.limit - triton.limit) / first_order < 1


def test_a_threshold_is_one_that_the_term_can_reach():
    bosons = [
        hw.Particle(name, 1, spin=spin) for name, spin in zip("abc", (0.5, 0.5, 0), strict=True)
    ]
    system = hw.System(
        bosons, {(1, 2): InWaves({"1S0": Gaussian(-9, 1), "3S1-3D1": Gaussian(-6, 1)})}
    )
    singlet, triplet = (energies(system.subsystem((1, 2)), term)[0] for term in ("0+", "1+"))
    lowest = [hw.fragmentation_channels(system, term).threshold[0] for term in ("1-", "1+")]
    assert lowest == pytest.approx([singlet, triplet])


# The model


def test_a_saved_result_holds_its_forces_and_shares(tmp_path):
    force = InWaves({"3S1-3D1": SOFT, "1even": Gaussian(-30, 1.8)})
    for particles, term in ([p, n], "1+"), ([p, n, n], "1/2+"):
        levels = hw.bound_states(nucleons(particles, force), term, K_max=6)
        hw.save(levels, tmp_path / "levels.nc")
        loaded = hw.load(tmp_path / "levels.nc")
        assert system_of(loaded) == nucleons(particles, force)
        assert hw.wave_shares(loaded).equals(hw.wave_shares(levels))
        assert hw.wave_shares(loaded.isel(state=0)).probability.dims == ("L", "S")


def test_a_result_of_a_users_rule_keeps_its_observables():
    levels = hw.bound_states(nucleons([p, n], typed_reid()), "1+")
    assert hw.mean_value(levels, (1, 2), lambda r: r**0).value.item() == pytest.approx(1)


def test_a_part_is_varied_emulated_and_converted():
    system = nucleons([p, n], InWaves({"3even": SOFT}))
    name, level = "3even tensor strength", energies(system, "1+")[0]
    family = hw.emulate(system, "1+", over={name: (-40, -30)})
    assert family({name: -37}).limit.item() == pytest.approx(
        energies(hw.vary(system, name, -37), "1+")[0], rel=1e-6
    )
    atomic = converted_system(system, hw.Units.named("atomic"))
    assert atomic.units.to_eV(energies(atomic, "1+")[0]) == pytest.approx(1e6 * level, rel=1e-7)


def test_a_changed_function_is_noticed():
    strength = [-30.0]
    system = nucleons(
        [p, n], NonCentral(SOFT.central, lambda r: strength[0] * np.exp(-((r / 1.5) ** 2)))
    )
    for strength[0] in (-30.0, -40.0):
        named = nucleons([p, n], NonCentral(SOFT.central, Gaussian(strength[0], 1.5)))
        assert energies(system, "1+") == pytest.approx(energies(named, "1+"))


def test_the_error_holds_what_a_table_of_a_part_leaves_open():
    r = np.arange(0, 9, 0.5)
    table = hw.potentials.Tabulated(r, SOFT.tensor(r))
    levels = hw.bound_states(nucleons([p, n], NonCentral(SOFT.central, table)), "1+")
    exact = hw.bound_states(nucleons([p, n], NonCentral(SOFT.central, SOFT.tensor)), "1+")
    assert 1e-7 < abs(levels.limit - exact.limit) < levels.table_error < 0.1
    found, known = (hw.multipole_moments(each) for each in (levels, exact))
    assert 1e-9 < abs(found.quadrupole - known.quadrupole) < found.quadrupole_error < 0.01


@pytest.mark.parametrize("tensor", [0, 1e-5])
def test_a_wave_that_is_all_but_empty_does_not_spoil_a_mean(tensor):
    r = np.arange(0, 9, 0.5)
    table = hw.potentials.Tabulated(r, 2 * SOFT.central(r))
    force = NonCentral(table, Gaussian(tensor, 1)) if tensor else table
    means = [
        hw.mean_value(hw.bound_states(nucleons([p, n], each), term), (1, 2), lambda r: r)
        for each, term in ((force, "1+"), (table, "3S"))
    ]
    assert means[0].limit.item() == pytest.approx(means[1].limit.item(), rel=1e-9)
    assert means[0].limit_error.item() == pytest.approx(means[1].limit_error.item(), rel=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hw.bound_states(DEUTERON, "3S"), r"J and then the parity. Try '1\+'"),
        (lambda: hw.bound_states(TRITON, "1+"), r"cannot make a whole J. Try '1/2\+'"),
        (lambda: hw.bound_states(nucleons([n, n], SOFT), "1+"), "as the two are identical"),
        (lambda: hw.bound_states(DEUTERON, "99+"), "beyond J = 30"),
        (lambda: nucleons([p, n], ByJ(lambda l, S, j: SOFT if l == 0 else None)), "3S1 and 3D1"),
        (lambda: nucleons([p, n], hw.potentials.ByWave(lambda l, S: SOFT)), "needs a ByJ"),
        (lambda: nucleons([p, n], ByJ(lambda l, S: SOFT)), r"rule\(l, S, j\)"),
        (lambda: nucleons([p, n, n], {(1, 2): SOFT, (1, 3): SOFT.central}), "identical"),
        (lambda: nucleons([p, n], SOFT, space=2), "three dimensions"),
        (lambda: NonCentral(tensor=3), "tensor=3 is not a function"),
        (lambda: InWaves({"3S2": SOFT}), "make 3S1"),
        (lambda: InWaves({"s": SOFT}), "names no wave"),
        (
            lambda: hw.bound_states(nucleons([n, hw.Particle("c", 4)], SOFT), "1/2+"),
            "spin of 1 or more",
        ),
        (lambda: hw.scattering(TRITON, "1/2+", energy=-1), "not computed for a term with J"),
        (
            lambda: hw.bound_states(nucleons([p, n], InWaves({"all": SOFT, "3S1": SOFT})), "1+"),
            "'3S1' never acts",
        ),
        (
            lambda: hw.bound_states(nucleons([p, n], InWaves({"2S1/2": SOFT.central})), "1+"),
            "have none of those waves",
        ),
        (lambda: hw.transitions(DEUTERON, "1+", "1-"), "not computed for a term with J"),
        (lambda: hw.transitions(hw.System.named("deuteron"), "3S", "1-"), "'1-' has a J"),
        (
            lambda: hw.bound_states(nucleons([p, n], NonCentral(tensor=lambda r: r**-3.0)), "1+"),
            "fall to the centre",
        ),
    ],
)
def test_bad_input_is_refused_with_the_remedy(call, message):
    with pytest.raises(hw.Refusal, match=message):
        call()
