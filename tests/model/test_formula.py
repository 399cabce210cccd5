import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hyperwidgets as hw
from hyperwidgets.model.parameters import parameters_of
from hyperwidgets.model.schema import system_of

Formula = hw.potentials.Formula
r = np.linspace(0.2, 5, 13)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-r^2 + 2^-r", -(r**2) + 2**-r),
        ("−4·e^(−r²) / π", -4 * np.exp(-(r**2)) / np.pi),
        ("3 * (1 < r <= 2) - (r > 4)", 3.0 * ((r > 1) & (r <= 2)) - (r > 4)),
        ("erf(r) + erfc(r) - tanh(r) * cosh(r) / sinh(r)", 0 * r),
    ],
)
def test_a_formula_means_what_it_says(text, values):
    assert Formula(text)(r) == pytest.approx(values, abs=1e-14)


def test_it_takes_complex_radii_like_the_ready_forms():
    z = r * np.exp(0.3j)
    assert Formula("-2 * exp(-(r / 3)^2)")(z) == pytest.approx(hw.potentials.Gaussian(-2, 3)(z))


@pytest.mark.parametrize(
    "text",
    ["", "r r", "r.real", "r[0]", "f(r)", "exp", "exp(r, r)", "'r'", "r # 1", "r == 1", "1j * r",
     "r if r else r", "lambda * r", "__import__('os')", "r + " * 80 + "r", "(" * 140 + "r", "r\0"],
)  # fmt: skip
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match="formula"):
        Formula(text)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"r9.+-*/^()<, ", "exp(", "9^9", "1e9"]), max_size=12))
def test_any_text_is_refused_or_gives_numbers(pieces):
    try:
        formula = Formula("".join(pieces))
    except ValueError:
        return
    with np.errstate(all="ignore"):
        assert formula(r).shape == r.shape


def test_a_result_carries_the_formula_through_a_file(tmp_path):
    well = Formula("-D / cosh(r)^2", {"D": 6})
    system = hw.System([hw.Particle("a", 1), hw.Particle("b", 1)], well)
    hw.save(hw.bound_states(system, "S"), tmp_path / "a.nc")
    assert system_of(hw.load(tmp_path / "a.nc")) == system


@pytest.mark.parametrize("name", ["He", "HD+", "Volkov 3", "triton"])
def test_every_parameter_can_be_varied_and_keeps_identical_particles_so(name):
    system = hw.System.named(name)
    for key, parameter in parameters_of(system).items():
        varied = hw.vary(system, key, parameter.value + 0.25)
        assert parameters_of(varied)[key].value == parameter.value + 0.25
        assert varied.identical_sets == system.identical_sets
        assert hw.vary(varied, key, parameter.value) == system
