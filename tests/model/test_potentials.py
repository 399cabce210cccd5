import numpy as np
import pytest

import hyperwidgets as hw
from hyperwidgets.model.parameters import converted_system, form_values
from hyperwidgets.model.schema import system_of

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


@pytest.mark.parametrize("name", forms.NAMED)
def test_every_named_potential_binds_and_can_be_varied_converted_and_saved(name):
    units = hw.Units.named("kelvin" if name == "Aziz" else "nuclear")
    mass = 4.0026 if name in ("Aziz", "AliBodmer") else 1.008
    form = forms.NAMED[name].example(units, 2 * units.hbar2 / mass, 1)
    space, term = (1, "3e") if name == "Contact" else (3, "1+" if name == "Reid" else "3S")
    particles = [hw.Particle(label, mass, spin=0.5) for label in "ab"]
    system = hw.System(particles, form, units=units, space=space)
    levels = hw.bound_states(system, term)
    assert levels.bound.item()
    assert system_of(levels) == system
    for key, value in form_values(form).items():
        assert form_values(hw.vary(system, key, 2 * value).potential)[key] == 2 * value
    atomic = converted_system(system, hw.Units.named("atomic"))
    in_eV = atomic.units.to_eV(hw.bound_states(atomic, term).limit.item())
    assert in_eV == pytest.approx(units.to_eV(levels.limit.item()), rel=1e-6)


def test_a_number_without_a_dimension_is_refused():
    with pytest.raises(TypeError, match="Energy, Length or Number"):

        @forms.named
        class Well(forms.NamedPotential):
            depth: float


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
