"""Three-body forces in every task, against exact laws and against other ways to pose them."""

import itertools
import math

import numpy as np
import pytest

import hyperwidgets as hw
from hyperwidgets.model.potentials import (
    AxilrodTeller,
    Formula,
    Gaussian,
    LennardJones,
    Spring,
    ThreeBodyGaussian,
)
from hyperwidgets.model.terms import Term
from hyperwidgets.representations.gaussians.hamiltonian import Hamiltonian
from hyperwidgets.representations.gaussians.optimization import LocalCoordinates
from hyperwidgets.representations.gaussians.stochastic import StochasticSearch
from hyperwidgets.runtime.checks import Refusal

pytestmark = pytest.mark.filterwarnings("error::hyperwidgets.ConvergenceWarning")

LONG = pytest.mark.long
UNLIKE = [hw.Particle(name, mass) for name, mass in zip("abcd", (1, 2, 3, 1.5), strict=True)]
THREE, BOSON = UNLIKE[:3], hw.Particle("b", 1)
WELL = Gaussian(-4, 1)
TRIMER = hw.System([BOSON] * 3, WELL)
SKEW = Formula("-s * exp(-r12^2 / 4 - r13^2 / 9 - r23^2 / 5)", {"s": 9})


def agree(first, second, name="limit"):
    allowed = first[f"{name}_error"] + second[f"{name}_error"]
    assert np.isfinite(allowed).all()
    return (abs(first[name] - second[name].values) <= allowed + 1e-12).all()


def frequencies(masses, constants):
    """Of the normal modes, with the energy k r^2 for each pair in `constants`."""
    stiffness = np.zeros((len(masses),) * 2)
    for (i, j), k in constants:
        stiffness[[i, j], [j, i]] += 2 * k
    hessian = (np.diag(stiffness.sum(axis=1)) - stiffness) / np.sqrt(np.outer(masses, masses))
    return np.sqrt(np.linalg.eigvalsh(hessian)[1:])


def of_R(W):
    """For `THREE`."""
    return lambda a, b, c: W(np.sqrt((2 * a * a + 3 * b * b + 6 * c * c) / 6))


def in_disguise(*sides):
    return sum(map(WELL, sides))


@pytest.mark.parametrize(
    ("count", "space", "term"),
    [
        (3, 3, "S"),
        (3, 3, "Po"),
        (3, 2, "P"),
        (3, 1, "o"),
        (4, 3, "S"),
        pytest.param(4, 3, "Po", marks=LONG),
    ],
)
def test_springs_give_the_normal_modes(count, space, term):
    k = 1, 1.4, 0.7
    system = hw.System(UNLIKE[:count], three_body=lambda *r: np.dot(k, np.square(r)), space=space)
    triples = itertools.combinations(range(count), 3)
    constants = [
        each for t in triples for each in zip(itertools.combinations(t, 2), k, strict=True)
    ]
    modes = frequencies(system.masses, constants)
    levels = hw.bound_states(system, term, tolerance=1e-7 if count == 3 else 0.1)
    exact = space / 2 * modes.sum() + modes[0] * (term != "S")
    assert abs(levels.limit.item() - exact) <= levels.limit_error.item()
    assert levels.threshold == np.inf
    assert levels.bound.all()


@LONG
def test_a_spring_on_one_pair_leaves_a_continuum():
    system = hw.System(THREE, three_body=lambda a, b, c: a * a + WELL(b))
    levels = hw.bound_states(system, "S")
    assert levels.threshold.item() == pytest.approx(1.5 * math.sqrt(2 / (2 / 3)))
    assert agree(levels, hw.bound_states(hw.System(THREE, {(1, 2): Spring(2), (1, 3): WELL}), "S"))


def test_a_constant_moves_the_threshold_and_springs_allow_no_collision():
    def solved(constant):
        return hw.bound_states(hw.System(THREE, three_body=lambda *r: SKEW(*r) + constant), "S")

    assert (solved(1.5).limit - solved(0).limit).item() == pytest.approx(1.5, abs=1e-6)
    assert solved(1.5).threshold.item() == pytest.approx(1.5)
    with pytest.raises(Refusal, match="no free fragments"):
        hw.scattering(hw.System(THREE, three_body=lambda a, b, c: a + b + c), "S", energy=9)


def test_a_pair_force_in_disguise_gives_the_same_levels_and_phases():
    soft = ThreeBodyGaussian(1, 1.5)
    plain = TRIMER.replace(three_body=soft)
    hidden = hw.System([BOSON] * 3, three_body=lambda *r: in_disguise(*r) + soft(*r))
    levels = hw.bound_states(hidden, "S")
    assert agree(levels, hw.bound_states(plain, "S"))
    dimer = hw.bound_states(TRIMER.subsystem((1, 2)), "S").limit.item()
    assert levels.threshold.item() == pytest.approx(dimer)
    assert hw.fragmentation_channels(hidden, "S").threshold.item() == pytest.approx(dimer)
    assert agree(*(hw.scattering(s, "S", energy=-0.1) for s in (plain, hidden)), "phase_sum")


def first_eigenphases(*arguments, **options):
    return hw.eigenphases(*arguments, **options).isel(channel=slice(6))


def barrier(R):
    return 3 * np.exp(-R * R / 2)


def pocket(R):
    return -9 * np.exp(-R * R / 4) + np.exp(-R * R / 16) * R * R / 3


@pytest.mark.parametrize(
    ("potential", "W", "call", "options", "name"),
    [
        (None, pocket, hw.bound_states, {}, "limit"),
        (None, lambda R: -9.0 * (R < 2), hw.bound_states, {}, "limit"),
        (None, LennardJones(40, 2), hw.bound_states, {}, "limit"),
        (None, pocket, first_eigenphases, {"energy": 0.3, "R_max": 8}, "phase"),
        (None, pocket, hw.resonance, {"near": 0.4}, "position"),
        (WELL, barrier, hw.adiabatic_curves, {"R": [1, 3], "count": 2}, "potential"),
        ({(1, 2): WELL}, barrier, hw.scattering, {"energy": -0.3}, "phase_sum"),
        pytest.param({(1, 2): WELL}, barrier, hw.scattering_length, {}, "length", marks=LONG),
        pytest.param(
            {(1, 2): WELL},
            barrier,
            hw.recombination,
            {"energy": 0.05},
            "rate",
            marks=LONG,
        ),
        pytest.param(
            None,
            pocket,
            hw.photoabsorption,
            {"photon_energy": 5, "partial": False},
            "cross_section",
            marks=LONG,
        ),
    ],
)
def test_a_function_of_R_agrees_with_a_hyper_radial_potential(potential, W, call, options, name):
    particles = [hw.Particle("a", 1, charge=1), *THREE[1:]]
    systems = (
        hw.System(particles, potential, **f) for f in ({"hyperradial": W}, {"three_body": of_R(W)})
    )
    assert agree(*(call(system, "S", **options) for system in systems), name)


@LONG
def test_light_moves_a_charge_on_springs_as_a_static_field_does():
    particles = [hw.Particle("a", 1, charge=1), *THREE[1:]]
    system = hw.System(particles, three_body=lambda a, b, c: a * a + b * b + c * c)
    # The dipole is q . x, counted from the centre of mass, and the stiffness is 6 in every mode.
    charges = np.array([1, 0, 0]) - np.array(system.masses) / 6
    assert hw.polarizability(system, "S").value.item() == pytest.approx(charges @ charges / 6)


def test_a_weak_force_follows_first_order_perturbation_theory():
    """In the ground state of springs, the mean of a Gaussian is a determinant."""
    masses, rates, strength = np.array([1, 2, 3.0]), [1 / 4, 1 / 9, 1 / 5], 1e-3
    w = np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]]) / np.sqrt(masses)
    squares, modes = np.linalg.eigh(2 * w.T @ w)
    w = w @ modes[:, 1:] / squares[1:] ** 0.25
    mean = np.linalg.det(np.eye(2) + w.T * rates @ w) ** -1.5
    system = hw.System(THREE, Spring(2), three_body=SKEW)
    up, down = (
        hw.bound_states(hw.vary(system, "s V3", s * strength), "S", tolerance=1e-9) for s in (-1, 1)
    )
    assert (up.limit - down.limit).item() / (2 * strength) == pytest.approx(mean, 1e-5)


def test_nothing_depends_on_the_order_of_the_particles():
    def force(a, b, c):
        return -12 * np.exp(-a / 2 - b - c * c / 3)

    system = hw.System(THREE, {(1, 3): WELL}, three_body=force)
    other = system.subsystem((3, 1, 2))
    assert agree(*(hw.bound_states(s, "S") for s in (system, other)))
    assert agree(*(hw.scattering(s, "S", energy=-0.4) for s in (system, other)), "phase_sum")


@LONG
def test_a_force_that_reaches_far_from_a_pair_is_matched_beyond_its_end():
    system = hw.System(
        [BOSON, BOSON, THREE[2]],
        {(1, 2): WELL},
        three_body=lambda a, b, c: -0.05 * np.exp(-a * a / 4 - (b + c) / 30),
    )
    usual, far = (hw.scattering(system, "S", energy=-0.1, R_max=R) for R in (None, 400))
    assert agree(usual, far, "phase_sum")
    assert usual.phase_sum_error < 2e-5


@LONG
def test_a_well_far_from_the_pairs_own_is_found():
    def force(a, b, c):
        return -60 * np.exp(-2 * ((a - 1) ** 2 + (b - 12) ** 2 + (c - 12) ** 2))

    assert hw.bound_states(hw.System(THREE, WELL, three_body=force), "S", tolerance=0.1).limit < -37


@LONG
def test_a_jump_across_the_shapes_has_an_honest_error():
    def step(r):
        return 0.3 * (r < 1.6)

    springs = hw.System(THREE, Spring(2))
    forces = dict.fromkeys(springs.pairs, Spring(2)) | {(1, 2): lambda r: r * r + step(r)}
    systems = springs.replace(three_body=lambda a, b, c: step(a)), hw.System(THREE, forces)
    assert agree(
        hw.bound_states(systems[0], "S", tolerance=1e-3),
        hw.bound_states(systems[1], "S", tolerance=1e-5),
    )


def test_the_triple_dipole_force_in_an_argon_trimer():
    """It is weak, and the second order of perturbation theory lowers a ground state."""
    argon = hw.Particle("Ar", hw.System.named("He trimer").masses[0] * 39.948 / 4.0026)
    pairs = hw.System([argon] * 3, LennardJones(119.8, 6.4345), units="kelvin")
    force, levels = AxilrodTeller(1.6e8), hw.bound_states(pairs, "S", tolerance=1e-3)
    shifted = hw.bound_states(pairs.replace(three_body=force), "S", tolerance=1e-3)
    shift = (shifted.limit - levels.limit).item()
    first_order = hw.mean_value(levels, (1, 2, 3), force).value.item()
    assert 0.97 * first_order < shift < first_order


def test_a_function_that_changes_is_noticed():
    numbers = {"height": 1.0, "skew": 0.0}

    def force(a, b, c):
        is_inside = abs(a + b + c - 3) < 0.5
        return numbers["height"] * math.exp(-a - b - c) * (1 + numbers["skew"] * a * is_inside)

    def vectorised(a, b, c):
        return numbers["height"] * np.exp(-a - b - c)

    system = TRIMER.replace(three_body=vectorised)
    before = hw.bound_states(system, "S")
    scalar = TRIMER.replace(three_body=force)
    assert agree(before, hw.bound_states(scalar, "S"))
    numbers["height"] = 1.001
    assert hw.bound_states(system, "S").limit > before.limit + 1e-5
    numbers.update(height=1.0, skew=0.01)
    with pytest.raises(Refusal, match="are identical"):
        hw.bound_states(scalar, "S")


def test_its_strength_is_emulated_and_fitted():
    system = TRIMER.replace(three_body=ThreeBodyGaussian(3, 1.5))
    family = hw.emulate(system, "S", over={"strength V3": (0, 5)}, tolerance=1e-5)
    levels = hw.bound_states(hw.vary(system, "strength V3", 1.7), "S")
    assert agree(family({"strength V3": 1.7}), levels)
    fit = hw.fit_levels(system, [("S", 0, levels.limit.item(), 1e-5)], {"strength V3": (0, 5)})
    assert fit.value.item() == pytest.approx(1.7, abs=1e-5)


@LONG
def test_the_threshold_of_a_family_follows_a_limit():
    force = Formula("-D * (exp(-r12^2) + exp(-r13^2) + exp(-r23^2))", {"D": 4.5})
    system = hw.System([BOSON] * 3, three_body=force)
    found = hw.emulate(system, "S", over={"D V3": (3.5, 5)}, tolerance=1e-5)({"D V3": 4})
    levels = hw.bound_states(TRIMER, "S")
    assert agree(found, levels)
    assert found.threshold.item() == pytest.approx(levels.threshold.item())


@pytest.mark.parametrize(
    ("system", "term"),
    [
        (hw.System(THREE, WELL, three_body=SKEW), "Pe"),
        (
            hw.System(
                [BOSON, THREE[2], BOSON], WELL, three_body=lambda a, b, c: np.exp(-a - b / 2 - c)
            ),
            "S",
        ),
    ],
)
def test_gaussians_agree_with_elements(system, term):
    gaussians = hw.bound_states(system, term, representation="gaussians")
    assert gaussians.representation == "gaussians"
    assert agree(gaussians, hw.bound_states(system, term))


@pytest.mark.parametrize(
    ("potential", "term", "space"),
    [
        (WELL, "S", 3),
        (WELL, "D", 3),
        (WELL, "Pe", 3),
        (WELL, "P", 2),
        (lambda r: -4.0 * (r < 1), "Po", 3),
    ],
)
def test_the_gradient_of_gaussians_is_the_slope_of_their_levels(potential, term, space):
    system = hw.System(UNLIKE, potential, three_body={(1, 2, 4): SKEW}, space=space)
    hamiltonian, rng = Hamiltonian(system, Term.parse(term, system)), np.random.default_rng(0)
    search = StochasticSearch(hamiltonian, rng)
    functions = search.first() + search.first() + search.first()
    shift = hamiltonian.solve(functions, 1).shift
    coordinates = LocalCoordinates(functions, hamiltonian.max_phase)
    x, step = rng.normal(size=(2, *coordinates.shape)) * [[[0.01]], [[1e-5]]]
    up, down = (
        hamiltonian.gradient(coordinates.at(x + s).functions, shift, 1)[0] for s in (step, -step)
    )
    point = coordinates.at(x)
    gradient = coordinates.pulled_back(point, hamiltonian.gradient(point.functions, shift, 1)[1])
    assert 2 * np.sum(gradient * step) == pytest.approx((up - down).item(), 1e-5)


def test_four_bodies_and_their_threshold_feel_it():
    system = hw.System([BOSON] * 4, WELL, three_body=ThreeBodyGaussian(3, 1.5))
    levels = hw.bound_states(system, "S")
    assert levels.representation == "gaussians"
    assert agree(levels, hw.bound_states(system, "S", K_max=14))
    trimer = hw.bound_states(system.subsystem((1, 2, 3)), "S")
    assert levels.threshold.item() == pytest.approx(trimer.limit.item(), 1e-5)


def test_a_fourth_particle_can_leave_a_confined_triple():
    system = hw.System(UNLIKE, three_body={(1, 2, 3): lambda a, b, c: a * a + b * b + c * c})
    with pytest.warns(hw.ConvergenceWarning, match="not shown to be bound"):
        levels = hw.bound_states(system, "S", K_max=2)
    modes = frequencies([1, 2, 3], [(pair, 1) for pair in itertools.combinations(range(3), 2)])
    assert levels.threshold.item() == pytest.approx(1.5 * modes.sum(), 1e-5)


def test_gaussians_leave_a_force_that_they_cannot_fit():
    system = TRIMER.replace(three_body=AxilrodTeller(20, 0.25))
    with pytest.warns(hw.ConvergenceWarning, match="sum of Gaussians, which misses"):
        assert hw.bound_states(system, "S", representation="gaussians").representation == "elements"
