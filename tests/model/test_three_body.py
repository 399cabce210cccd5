"""Three-body forces as a system holds them: their forms, their symmetry and their limits."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammainc

import hyperwidgets as hw
from hyperwidgets.model.forces.limits import confining_triples, separated
from hyperwidgets.model.forces.three_body import triple_forces
from hyperwidgets.model.parameters import converted_system, parameters_of
from hyperwidgets.model.potentials import (
    NAMED,
    AxilrodTeller,
    Formula,
    Gaussian,
    LennardJones,
    Minnesota,
    Spring,
    ThreeBodyGaussian,
)
from hyperwidgets.model.schema import dataset, describe, system_of
from hyperwidgets.model.system import pairs_of
from hyperwidgets.model.units import conversion
from hyperwidgets.runtime.checks import Refusal
from tests.strategies import seeds

A, B, C, D = (hw.Particle(name, mass) for name, mass in zip("abcd", (1, 2, 3, 5), strict=True))
WELL = Gaussian(-4, 1)
SKEW = Formula("s * exp(-r12 - 2 * r13 - r23² / 3)", {"s": 2})


def skew(r12, r13, r23):
    return 2 * math.exp(-r12 - 2 * r13 - r23**2 / 3)


def energy(system, positions):
    """Of all pair potentials and three-body forces."""
    r = {(i, j): np.linalg.norm(positions[i - 1] - positions[j - 1]) for i, j in system.pairs}
    total = sum(V(r[pair]) for pair in system.pairs if (V := system.pair_potential(pair)))
    return total + sum(f(*map(r.get, pairs_of(t))) for t, f in triple_forces(system).items())


@given(seeds, st.floats(0.05, 5))
def test_axilrod_and_tellers_force_is_that_of_three_dipoles(seed, length):
    positions = np.random.default_rng(seed).normal(size=(3, 3))
    vectors = positions[[0, 0, 1]] - positions[[1, 2, 2]]
    r = np.linalg.norm(vectors, axis=1)
    T = [(np.eye(3) - 3 * np.outer(v, v) / x**2) / x**3 for v, x in zip(vectors, r, strict=True)]
    undamped = 7 * np.trace(T[0] @ T[1] @ T[2]) / 3
    assert AxilrodTeller(7)(*r) == pytest.approx(undamped, 1e-9)
    damped = undamped * gammainc(4, r / length).prod()
    assert AxilrodTeller(7, length)(*r) == pytest.approx(damped, 1e-9)


def test_the_damped_force_is_finite_everywhere():
    force = AxilrodTeller(1, 0.3)
    assert force([0, 0, 1e-20, 1], [0, 1, 1, 1e40], [0, 1, 1, 1e40]) == pytest.approx(0, abs=1e-19)
    assert force(10, 20, 10) == pytest.approx(-2 / 2000**3, 1e-9, 0)
    assert not {"AxilrodTeller", "ThreeBodyGaussian"} & set(NAMED)


@pytest.mark.parametrize("force", [skew, SKEW])
@pytest.mark.parametrize("members", [*itertools.permutations((1, 3, 4)), (4, 2, 1, 3)])
def test_a_subsystem_keeps_the_force_in_any_order(force, members):
    positions = np.random.default_rng(0).normal(size=(4, 3))
    r = {(i, j): np.linalg.norm(positions[i - 1] - positions[j - 1]) for i, j in np.ndindex(5, 5)}
    triples = itertools.combinations(sorted(members), 3)
    expected = sum(skew(r[i, j], r[i, k], r[j, k]) for i, j, k in triples)
    whole = hw.System([A, B, C, D], three_body=force)
    part = whole.subsystem(members)
    assert energy(part, positions[np.subtract(members, 1)]) == pytest.approx(expected)
    assert part == whole.subsystem(members) != part.replace(three_body=None)
    assert whole.subsystem((1, 2)).three_body is None


def test_a_triple_may_be_named_in_any_order():
    system = hw.System([A, B, C], three_body={(3, 1, 2): skew})
    assert triple_forces(system)[1, 2, 3](1, 1.5, 2) == pytest.approx(skew(1.5, 2, 1))


@pytest.mark.parametrize(
    "force", [SKEW, AxilrodTeller(2, 0.4), {(2, 1, 4): SKEW, (2, 3, 4): ThreeBodyGaussian(1, 2)}]
)
def test_a_form_is_recorded_varied_and_converted(force):
    system = hw.System([A, B, C, D], three_body=force)
    assert not system.is_coulomb
    assert "V3" in repr(system)
    assert system_of(describe(dataset({}), "", "", system=system)) == system
    assert pickle.loads(pickle.dumps(system)) == system
    positions, nuclear = np.random.default_rng(1).normal(size=(4, 3)), hw.Units.named("nuclear")
    to_energy, to_length, _ = conversion(system.units, nuclear)
    converted = energy(converted_system(system, nuclear), to_length * positions)
    assert converted == pytest.approx(to_energy * energy(system, positions))
    doubled = system
    for name, parameter in parameters_of(system).items():
        if name.startswith(("s V3", "strength V3")):
            doubled = hw.vary(doubled, name, 2 * parameter.value)
    assert energy(doubled, positions) == pytest.approx(2 * energy(system, positions))


def test_beside_r_a_side_is_a_parameter():
    assert Formula("r12 * r", {"r12": 3})(2) == 6


def narrowly_skew(a, b, c):
    return np.exp(-a - b - c) * (1 + 1e-4 * a * (abs(a + b + c - 5) < 0.02))


@pytest.mark.parametrize(
    ("particles", "options", "message"),
    [
        ([A, A], {"three_body": SKEW}, "needs three particles"),
        ([A, B, C], {"three_body": WELL}, "Pass it as the `potential`"),
        ([A, B, C], {"three_body": Formula("r")}, "Pass it as the `potential`"),
        ([A, B, C], {"three_body": lambda r: r}, "not a function of three distances"),
        ([A, B, C], {"three_body": {(1, 2, 2): skew}}, "three different particles"),
        ([A, B, C], {"three_body": {(1, 2, 3): skew, (2, 1, 3): skew}}, "given twice"),
        ([A, B, C], {"potential": SKEW}, "Pass it as `three_body`"),
        ([A, B, C], {"hyperradial": AxilrodTeller(1)}, "Pass it as `three_body`"),
        ([A, B, A], {"three_body": skew}, "1 and 3 are identical.*Make it symmetric"),
        ([A, A, A], {"three_body": narrowly_skew}, "are identical"),
        ([A, B, C, A], {"three_body": {(1, 2, 3): AxilrodTeller(1, 1)}}, "1 and 4 are identical"),
        # Here (1, 2, 4) and (2, 3, 4) have the two like particles in different places.
        ([A, B, A, C], {"three_body": lambda a, b, c: np.exp(-a - 2 * b - c)}, "are identical"),
    ],
)
def test_a_system_refuses(particles, options, message):
    with pytest.raises(Refusal, match=message):
        hw.System(particles, **options)


def test_only_identical_particles_need_the_symmetry():
    hw.System([A, A, B], three_body=lambda a, b, c: np.exp(-3 * a - b - c))
    hw.System([A, B, C, A], three_body={(1, 2, 3): skew, (4, 2, 3): skew})


@pytest.mark.parametrize(
    ("potential", "force", "message"),
    [
        (WELL, lambda a, b, c: np.sqrt(3 - a - b - c), "returned nan at r12 = 1, r13 = 2"),
        (WELL, lambda a, b, c: 1j * np.exp(-a - b - c), "j at r12 = .* real"),
        (WELL, lambda a, b, c: a.no_such_thing, "raised AttributeError .* at r12"),
        (WELL, lambda a, b, c: np.exp(-np.sort([a, b, c])[2]), "axis=0"),
        (WELL, lambda a, b, c: np.where(a + b + c < 1, np.inf, 0), "jumps to infinity"),
        (WELL, AxilrodTeller(1), "collapse. Damp it"),
        (WELL, lambda a, b, c: -9 / (a * a + b * b + c * c), "collapse"),
        (WELL, lambda a, b, c: -np.exp(-b - c) / a**2.2, "collapse"),
        (LennardJones(40, 1), AxilrodTeller(1e6), "outweighs the core"),
        (WELL, lambda a, b, c: -a * b, "falls without limit"),
        (Spring(2), lambda a, b, c: 3 * (c * c - a * a - b * b), "falls without limit"),
        (WELL, lambda a, b, c: WELL(a) * ((b - c) / a) ** 2, "depends on the direction"),
        (WELL, lambda a, b, c: np.exp(-a * a) * b * b, "only at some distances"),
        (WELL, lambda a, b, c: a / (a + b + c), "no single value"),
    ],
)
def test_a_solver_refuses(potential, force, message):
    with pytest.raises(Refusal, match=message):
        hw.bound_states(hw.System([A, B, C], potential, three_body=force), "S")


def test_a_limit_that_cannot_join_the_pair_force_is_refused():
    def force(*sides):
        return sum(map(WELL, sides))

    with pytest.raises(Refusal, match="cannot be added to Minnesota"):
        hw.bound_states(
            hw.System.named("triton").replace(potential=Minnesota(), three_body=force), "2S"
        )
    with pytest.raises(Refusal, match="part of the pair's length"):
        hw.with_scattering_length(hw.System([A] * 3, WELL, three_body=force), 10)


@pytest.mark.parametrize(
    ("force", "confines"),
    [
        (lambda a, b, c: WELL(a) * WELL(b) + WELL(c) + 0.7, False),
        (lambda a, b, c: 1 / a - 2 / b + np.exp(-a - b - c), False),
        (lambda a, b, c: np.log(a + b + c), True),
    ],
)
def test_separating_the_limits_keeps_the_energy(force, confines):
    system = hw.System([A, B, C, D], WELL, three_body=force)
    solved, positions = separated(system), np.random.default_rng(2).normal(size=(4, 3))
    assert energy(solved, positions) == pytest.approx(energy(system, positions), 1e-13)
    assert separated(solved) is solved
    assert bool(confining_triples(solved)) == confines
    if not confines:
        assert abs(triple_forces(solved)[1, 2, 4](0.8, 1e9, 1e9)) < 1e-12
