import numpy as np
import pytest

import hyperwidgets as hw
from hyperwidgets.model.records import from_record, to_record

forms = hw.potentials
FORMULAS = [
    forms.Aziz(),
    forms.LennardJones(2, 3),
    forms.Morse(2, 0.005, 3),
    forms.Yukawa(-2, 3),
    forms.Volkov(),
]


@pytest.mark.parametrize("form", FORMULAS, ids=lambda form: type(form).__name__)
def test_a_formula_is_finite_everywhere_and_analytic(form):
    assert np.isfinite(form(np.r_[0, np.geomspace(1e-300, 1e30, 200)]) ** 2).all()
    r, step = np.array([2.9, 3.1, 9.0]), 1e-7
    slope = (form(r + step) - form(r - step)) / (2 * step)
    np.testing.assert_allclose(form(r + 1j * step).imag / step, slope, rtol=1e-5)
    assert from_record(to_record(form)) == form


def test_aziz_has_its_minimum_at_r_m():
    helium = forms.Aziz(r_m=2.963)
    r = np.linspace(2.9, 3.0, 1001)
    assert r[helium(r).argmin()] == pytest.approx(2.963, abs=1e-4)
    assert helium(r).min() == pytest.approx(-10.948, abs=1e-5)


def test_the_units_of_chemistry():
    spectroscopic, electronvolt = map(hw.Units.named, ["spectroscopic", "electronvolt"])
    assert spectroscopic.hbar2 / 2 == pytest.approx(16.857629, abs=1e-6)  # B = this / (mu r^2)
    assert 1 / spectroscopic.eV == pytest.approx(8065.5439, abs=1e-4)
    assert electronvolt.coulomb == pytest.approx(14.399645, abs=1e-6)
