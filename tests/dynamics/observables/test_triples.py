"""Means of three distances, and contact densities."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hyperwidgets as hw
from hyperwidgets.runtime.checks import Refusal
from tests import reference

SPRING = hw.potentials.Spring(1)
FERMIONS = [hw.Particle("f", 1, spin=0.5)] * 3
TRIPLE = (1, 2, 3)


def assert_mean(mean, exact, most, rounding=0.0):
    """The error covers the distance to the exact value, and is itself no more than this."""
    assert abs(mean.limit.item() - exact) <= mean.limit_error.item() + rounding
    assert mean.limit_error.item() < most


def springs(masses, space, **options):
    """The ground state, and the covariance along one axis of the vectors r31 and r32."""
    count, root = len(masses), np.sqrt(np.outer(masses, masses))
    particles = [hw.Particle(f"p{n}", mass) for n, mass in enumerate(masses)]
    system = hw.System(particles, SPRING, space=space)
    squares, modes = np.linalg.eigh((count * np.eye(count) - 1) / root)
    covariance = modes[:, 1:] / np.sqrt(squares[1:]) @ modes[:, 1:].T / (2 * root)
    vectors = np.eye(count)[2] - np.eye(count)[:2]
    levels = hw.bound_states(system, "e" if space == 1 else "S", **options)
    return levels, vectors @ covariance @ vectors.T


def assert_normal_modes(levels, C, space, most):
    """Wick's theorem gives the mean of r31^4 + r31^2 r32^2, which no exchange leaves alone."""
    exact = space * ((space + 2) * C[0, 0] ** 2 + space * C[0, 0] * C[1, 1] + 2 * C[0, 1] ** 2)
    mean = hw.mean_value(levels, (3, 1, 2), lambda r31, r32, r12: r31**2 * (r31**2 + r32**2))
    assert_mean(mean, exact, most * exact)
    contact = (2 * np.pi * C[1, 1]) ** (-space / 2)
    assert_mean(hw.contact_density(levels, (3, 2)), contact, 1e-3 * contact)


@pytest.fixture(scope="module")
def helium():
    return hw.bound_states(hw.System.named("He"), "1S")


@pytest.mark.parametrize("tolerance", [None, 1e-10])
def test_helium(tolerance):
    levels = hw.bound_states(hw.System.named("He"), "1S", tolerance=tolerance)
    most, rounding = 1e-7 if tolerance else 1e-4, 1e-9
    for pair, exact in reference.HELIUM_CONTACTS.items():
        assert_mean(hw.contact_density(levels, pair), exact, most, rounding)
    functions = {
        "r1.r2": lambda r12, r1, r2: (r1**2 + r2**2 - r12**2) / 2,
        "1/(r1 r2)": lambda r12, r1, r2: 1 / (r1 * r2),
    }
    for name, exact in reference.HELIUM_MEANS.items():
        assert_mean(hw.mean_value(levels, TRIPLE, functions[name]), exact, most, rounding)


@pytest.mark.parametrize("options", [{"representation": "gaussians"}, {"K_max": 120, "l_max": 6}])
def test_errors_cover_a_cusp_that_the_basis_rounds_off(options):
    levels = hw.bound_states(hw.System.named("He"), "1S", **options)
    for pair, exact in reference.HELIUM_CONTACTS.items():
        mean = hw.contact_density(levels, pair)
        assert_mean(mean, exact, 0.1 * exact)
        assert mean.limit.item() == pytest.approx(exact, rel=0.005)


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.5, 4), min_size=3, max_size=3), st.integers(1, 3))
def test_springs_of_any_masses(masses, space):
    assert_normal_modes(*springs(masses, space), space, 1e-3)


@pytest.mark.parametrize(
    ("representation", "space"), [("harmonics", 3), ("harmonics", 1), ("gaussians", 2)]
)
def test_springs_in_the_other_representations(representation, space):
    assert_normal_modes(*springs([1, 2, 3], space, representation=representation), space, 1e-4)


@pytest.mark.parametrize(
    ("space", "options"), [(1, {"K_max": 12}), (2, {}), pytest.param(3, {}, marks=pytest.mark.long)]
)
def test_four_bodies(space, options):
    levels, C = springs([1, 2, 3, 1.5], space, **options)
    assert_normal_modes(levels, C, space, 0.01)
    if space == 3:
        assert_mean(hw.mean_value(levels, (3, 1, 2), lambda a, b, c: a**-2), 1 / C[0, 0], 0.05)


@pytest.mark.long
def test_a_pole_and_a_step():
    levels, C = springs([1, 2, 3], 3)
    assert_mean(hw.mean_value(levels, (3, 1, 2), lambda a, b, c: b**-2), 1 / C[1, 1], 1e-4)
    inside = hw.mean_value(levels, (3, 1, 2), lambda a, b, c: b < 1)
    assert_mean(inside, stats.chi2.cdf(1 / C[1, 1], 3), 1e-3)


@pytest.mark.parametrize(
    ("space", "term", "representation"),
    [
        (3, "2Po", "elements"),
        (3, "2Po", "harmonics"),
        (3, "2Po", "gaussians"),
        (2, "2P", "elements"),
    ],
)
def test_a_mixed_symmetry_has_one_mean_for_all_its_rows(space, term, representation):
    """One quantum of the frequency sqrt(3), which lies in a given pair half of the time."""
    system = hw.System(FERMIONS, SPRING, space=space)
    levels, variance = hw.bound_states(system, term, representation=representation), 3**-0.5
    mean = hw.mean_value(levels, (2, 3, 1), lambda a, b, c: a**2)
    assert_mean(mean, (space + 1) * variance, 1e-3)
    assert_mean(
        hw.contact_density(levels, (1, 3)), (2 * np.pi * variance) ** (-space / 2) / 2, 1e-3
    )


def test_coupled_spins_agree_with_the_pair_s_own_density():
    with pytest.warns(hw.ConvergenceWarning):
        levels = hw.bound_states(hw.System.named("triton"), "2S", K_max=12)
    for pair, function in {(2, 3): lambda a, b, c: 1 / c, (1, 3): lambda a, b, c: 1 / b}.items():
        by_pair = hw.mean_value(levels, pair, np.reciprocal).value.item()
        assert hw.mean_value(levels, TRIPLE, function).value.item() == pytest.approx(by_pair, 1e-4)


def test_identical_particles_share_a_function_that_is_not_symmetric(helium):
    assert_mean(hw.mean_value(helium, TRIPLE, lambda r12, r1, r2: r1 < r2), 0.5, 1e-6)


def test_functions_of_scalars(helium):
    def angle(r12, r1, r2):
        return (r1**2 + r2**2 - r12**2) / (2 * r1 * r2)

    one_by_one = hw.mean_value(helium, TRIPLE, lambda *r: math.acos(angle(*r)))
    assert_mean(
        one_by_one,
        hw.mean_value(helium, TRIPLE, lambda *r: np.arccos(angle(*r))).limit.item(),
        1e-5,
    )
    # With arrays this would sum over all the points.
    assert_mean(hw.mean_value(helium, TRIPLE, lambda *r: sum(r) / np.array(r).sum()), 1, 1e-6)


@pytest.mark.parametrize(
    ("triple", "function", "message"),
    [
        ((1, 2, 2), max, "three different particles"),
        ((1, 2, 4), max, "from 1 to 3"),
        (TRIPLE, 3, "not a function"),
        (TRIPLE, lambda r: r, "TypeError.*three distances"),
        (TRIPLE, lambda a, b, c: np.log(a - 1), "returned nan at r12 = 0"),
        (TRIPLE, lambda a, b, c: 1j * a, "real"),
    ],
)
def test_refusals(helium, triple, function, message):
    with pytest.raises(Refusal, match=message):
        hw.mean_value(helium, triple, function)


@pytest.mark.parametrize("function", [lambda a, b, c: a**-3, lambda a, b, c: np.exp(5 * b)])
def test_a_mean_that_diverges_has_no_finite_error(helium, function):
    with pytest.warns(hw.ConvergenceWarning, match="may diverge"):
        assert hw.mean_value(helium, TRIPLE, function).limit_error.item() == math.inf


@pytest.mark.long
def test_hard_cores():
    levels = hw.bound_states(hw.System.named("He trimer HFD-B"), "S")
    assert hw.contact_density(levels, (1, 2)).value.item() == 0
    by_pair = hw.mean_value(levels, (1, 2), lambda r: r**-12).limit.item()
    assert_mean(hw.mean_value(levels, TRIPLE, lambda a, b, c: a**-12), by_pair, 1e-4 * by_pair)


def test_a_saved_result_gives_the_same(helium, tmp_path):
    hw.save(helium, tmp_path / "helium.nc")
    loaded = hw.load(tmp_path / "helium.nc").isel(state=0)
    for call in (
        lambda levels: hw.contact_density(levels, (1, 3)),
        lambda levels: hw.mean_value(levels, TRIPLE, lambda a, b, c: a / (b + c)),
    ):
        assert call(loaded).limit.item() == pytest.approx(call(helium).limit.item(), rel=1e-12)


@pytest.mark.parametrize(
    ("potential", "space", "term", "exact"),
    [
        (lambda r: -1 / r, 3, "S", 0.75**3 / np.pi),
        (lambda r: -1 / r, 3, "P", 0),
        (lambda r: -1 / r, 2, "S", 8 * 0.75**2 / np.pi),
        (hw.potentials.Contact(-1), 1, "e", 0.75),
        (lambda r: np.where(r < 1, np.inf, -9 * np.exp(-(r**2) / 4)), 3, "S", 0),
    ],
)
def test_the_contact_of_two_bodies(potential, space, term, exact):
    system = hw.System([hw.Particle("a", 1), hw.Particle("b", 3)], potential, space=space)
    assert_mean(hw.contact_density(hw.bound_states(system, term), (1, 2)), exact, 1e-8)


def test_a_density_that_is_infinite_at_contact_has_no_finite_error():
    system = hw.System([hw.Particle("a", 1), hw.Particle("b", 3)], lambda r: -0.01 / r**2 - 1 / r)
    assert hw.contact_density(hw.bound_states(system, "S"), (1, 2)).limit_error.item() == math.inf
