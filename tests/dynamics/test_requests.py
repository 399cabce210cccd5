"""`tolerance` and `representation`, as every call takes them."""

import math

import numpy as np
import pytest

import hyperwidgets as hw

pytestmark = pytest.mark.filterwarnings("error::hyperwidgets.ConvergenceWarning")
named = hw.System.named
HELIUM = named("He")
BOSONS = [hw.Particle("b", 1)] * 3
TRIMER = hw.System(BOSONS, hw.potentials.Gaussian(-5, 1))
CORED = hw.System(BOSONS, hw.potentials.LennardJones(20, 1))
TRAP_AS_EXTRA = hw.System(BOSONS, extra=lambda R, channels: -(R**2) * np.eye(channels.K.size))


def test_the_representations_agree_within_their_errors():
    results = [
        hw.bound_states(TRIMER, "S", tolerance=1e-4, representation=name)
        for name in ("elements", "harmonics", "gaussians")
    ]
    assert [r.attrs["representation"] for r in results] == ["elements", "harmonics", "gaussians"]
    for other in results[1:]:
        assert (
            abs(other.limit - results[0].limit) < other.limit_error + results[0].limit_error < 2e-4
        )


@pytest.mark.parametrize(
    ("call", "reason", "used"),
    [
        (lambda: hw.bound_states(named("H"), "S", representation="elements"), "three", "radial"),
        (
            lambda: hw.bound_states(TRAP_AS_EXTRA, "S", representation="elements"),
            "extra",
            "harmonics",
        ),
        (lambda: hw.bound_states(CORED, "S", K_max=20, tolerance=0.1), "cannot follow", "elements"),
        (
            lambda: hw.adiabatic_curves(HELIUM, "1S", R=1, count=1, representation="gaussians"),
            "bound states only",
            "elements",
        ),
    ],
)
def test_one_that_cannot_take_a_problem_says_why_and_gives_way(call, reason, used):
    with pytest.warns(hw.ConvergenceWarning, match=f"{reason}.* in {used}"):
        assert call().attrs["representation"] == used


def test_if_none_can_only_the_reason_that_applies_is_given():
    with pytest.raises(ValueError, match=r"^The potential of pair \(1, 2\).*cap it\.$"):
        hw.bound_states(CORED.replace(particles=BOSONS[:1] * 7), "S")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 0}, "above zero"),
        ({"tolerance": math.nan}, "finite"),
        ({"representation": "grid"}, "Choose 'elements'"),
        ({"representation": "elements", "K_max": 10}, "cut-offs of harmonics"),
    ],
)
@pytest.mark.parametrize(
    ("call", "arguments"),
    [
        (hw.bound_states, {}),
        (hw.adiabatic_curves, {"R": 1}),
        (hw.eigenphases, {"energy": -1}),
        (hw.scattering, {"energy": -1}),
        (hw.resonance, {"near": -0.78}),
    ],
)
def test_bad_options(call, arguments, options, message):
    with pytest.raises(ValueError, match=message):
        call(HELIUM, "1S", **arguments, **options)


def test_the_advice_in_a_warning_works():
    with pytest.warns(hw.ConvergenceWarning):
        advice = hw.bound_states(HELIUM, "1S", K_max=24, tolerance=1e-6).attrs["warning"]
    accepted = float(advice.rpartition("tolerance=")[2].rstrip("."))
    assert hw.bound_states(HELIUM, "1S", K_max=24, tolerance=accepted).converged[0]
    assert "Leave out K_max" in advice
    assert hw.bound_states(HELIUM, "1S", tolerance=1e-6).converged[0]


def test_a_state_of_the_continuum_has_no_converged_size():
    with pytest.warns(hw.ConvergenceWarning, match="state 2 is not shown to be bound"):
        levels = hw.bound_states(TRIMER, "S", count=3, tolerance=1e-2)
    errors = hw.mean_value(levels, (1, 2), np.square).limit_error
    assert errors[0] < 1e-3
    assert errors[2] == math.inf
