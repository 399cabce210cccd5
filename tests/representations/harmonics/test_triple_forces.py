"""Three-body forces in harmonics: against normal modes, pair forces and spectral elements."""

from itertools import combinations

import numpy as np
import pytest

import hyperwidgets as hw

pytestmark = pytest.mark.filterwarnings("ignore::hyperwidgets.ConvergenceWarning")

MASSES, STIFFNESS = [1, 1.3, 1.6, 1.1, 1.2], (1, 1.2, 0.9)


def springs(a, b, c):
    return sum(k * r**2 / 2 for k, r in zip(STIFFNESS, (a, b, c), strict=True))


def frequencies(masses):
    hessian = np.zeros((len(masses),) * 2)
    for triple in combinations(range(len(masses)), 3):
        for (i, j), k in zip(combinations(triple, 2), STIFFNESS, strict=True):
            hessian[np.ix_([i, j], [i, j])] += k * np.array([[1, -1], [-1, 1]])
    return np.sqrt(np.linalg.eigvalsh(hessian / np.sqrt(np.outer(masses, masses)))[1:])


def cyclic(a, b, c):
    return -3 * (
        np.exp(-(a**2 + b**2) / 4) + np.exp(-(a**2 + c**2) / 4) + np.exp(-(b**2 + c**2) / 4)
    )


@pytest.mark.parametrize(
    ("count", "space", "term", "K_max"),
    [
        (3, 3, "Po", 21),
        (3, 2, "P", 21),
        (3, 1, "o", 21),
        (4, 3, "S", 6),
        (4, 2, "S", 6),
        (5, 1, "e", 6),
    ],
)
def test_springs_give_the_normal_modes(count, space, term, K_max):
    particles = [hw.Particle(f"{at}", mass) for at, mass in enumerate(MASSES[:count])]
    levels = hw.bound_states(
        hw.System(particles, three_body=springs, space=space), term, K_max=K_max
    )
    modes = frequencies(MASSES[:count])
    known = space / 2 * modes.sum() + K_max % 2 * modes[0]
    assert levels.energy.item() == pytest.approx(known, abs=1e-9 if count == 3 else 1e-6)
    assert abs(levels.limit - known) <= levels.limit_error + 1e-13


def test_a_force_of_the_shape_agrees_with_elements():
    a, b = hw.Particle("a", 1.0), hw.Particle("b", 1.4)
    system = hw.System([a, b, a], hw.potentials.Volkov(), units="nuclear", three_body=cyclic)
    known = hw.bound_states(system, "S")
    found = hw.bound_states(system, "S", representation="harmonics", tolerance=1e-5)
    assert known.representation == "elements"
    assert abs(found.limit - known.limit) < found.limit_error < 1e-5


def test_it_acts_alike_in_terms_with_l_and_with_j():
    system = hw.System.named("triton").replace(three_body=cyclic)
    by_l, by_j = (hw.bound_states(system, term, K_max=12).energy.item() for term in ("2S", "1/2+"))
    assert by_j == pytest.approx(by_l, abs=1e-7)
    assert by_l < hw.bound_states(hw.System.named("triton"), "2S", K_max=12).energy - 1


def test_a_force_of_no_strength_changes_nothing():
    system = hw.System.named("triton")
    idle = system.replace(three_body=hw.potentials.ThreeBodyGaussian(0, 3))
    plain, found = (hw.bound_states(each, "2S", K_max=6).energy.item() for each in (system, idle))
    assert found == pytest.approx(plain, abs=1e-10)


def test_four_identical_bosons_have_the_level_of_four_different_ones():
    system = hw.System.named("Volkov 4").replace(three_body=cyclic)
    others = system.replace(particles=[hw.Particle(name, system.masses[0]) for name in "abcd"])
    curves = [
        hw.adiabatic_curves(each, "S", R=[3.0], count=1, K_max=6) for each in (system, others)
    ]
    assert curves[0].potential.item() == pytest.approx(curves[1].potential.item(), rel=1e-7)


@pytest.mark.long
def test_kohns_principle_gives_the_scattering_length_of_matched_waves():
    well, boson = hw.potentials.Gaussian(-5, 1), hw.Particle("b", 1.0, spin=0)
    plain = hw.System([boson] * 3, well, three_body=hw.potentials.ThreeBodyGaussian(6, 1.5))
    by_wave = plain.replace(potential=hw.potentials.ByWave(lambda l, S: well))
    matched, varied = (hw.scattering_length(each, "S", tolerance=1e-3) for each in (plain, by_wave))
    assert abs(varied.length - matched.length) < varied.length_error + matched.length_error < 1e-3
    assert (
        abs(matched.length - hw.scattering_length(plain.replace(three_body=None), "S").length) > 1
    )


@pytest.mark.parametrize("strength", [-0.5, 1e-3, 5])
def test_an_inverse_square_adds_to_the_barrier(strength):
    """Alone it has no length, and with a far cut-off it has that of the cut-off."""
    for cutoff in (np.inf, 1e4):

        def force(a, b, c, cutoff=cutoff):
            R2 = (a**2 + b**2 + c**2) / 3
            return strength / R2 * np.exp(-R2 / cutoff**2)

        system = hw.System([hw.Particle("b", 1)] * 3, hw.potentials.Spring(1), three_body=force)
        exact = np.sqrt(3) * (1 + np.sqrt(4 + 2 * strength))
        assert hw.bound_states(system, "S").limit.item() == pytest.approx(exact, abs=1e-6)
