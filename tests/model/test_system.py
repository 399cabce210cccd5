import math
import pickle
import subprocess
import sys
import time

import numpy as np
import pytest

import hyperwidgets as hw
from hyperwidgets.model import progress
from hyperwidgets.model.schema import describe, system_of
from hyperwidgets.model.terms import Term, default_term, usual_terms

E, NUCLEUS = hw.Particle("e", 1, -1, 0.5), hw.Particle("He", math.inf, 2)


def test_identical_particles_are_recognised_in_any_position():
    assert hw.System([E, NUCLEUS, E]).identical_sets == ((1, 3),)
    assert hw.System([E, E, NUCLEUS]) == hw.System.named("He")


@pytest.mark.parametrize("name", hw.System.names())
def test_a_result_records_its_system(name):
    system = hw.System.named(name)
    assert system_of(describe(hw.basis(2, 0), "basis", "", system=system)) == system
    assert pickle.loads(pickle.dumps(system)) == system


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("He", "1S", (0, 1, ((2,),))),
        ("He", "3Pe", (1, 1, ((1, 1),))),
        ("Li", "2Po", (1, -1, ((2, 1),))),
        ("Ps2", "3,1D", (2, 1, ((1, 1), (2,)))),
        ("HD+", "P", (1, -1, ())),
    ],
)
def test_terms(name, text, expected):
    assert Term.parse(text, hw.System.named(name)) == Term(*expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hw.Particle("a", 0), "above zero"),
        (lambda: hw.Particle("a", -1), "above zero"),
        (lambda: hw.Particle("a", math.nan), "above zero"),
        (lambda: hw.Particle("a", 1, spin=0.3), "0.5"),
        (lambda: hw.System([NUCLEUS, NUCLEUS]), "at most one"),
        (lambda: hw.System([E]), "two or more"),
        (lambda: hw.System([E, E, NUCLEUS], {(1, 3): np.exp}), "same forces"),
        (lambda: hw.System([E, E], {(1, 3): np.exp}), "from 1 to 2"),
        (lambda: hw.System.named("Hx"), "'He'"),
        (lambda: Term.parse("2S", hw.System.named("He")), "1 or 3"),
        (lambda: Term.parse("1So", hw.System.named("He")), "even parity"),
        (lambda: Term.parse("S", hw.System.named("He")), "'1S'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("units", ["atomic", "nuclear", "kelvin"])
def test_hydrogen_is_the_same_in_all_units(units):
    mass = 1 if units == "atomic" else 5.48579909e-4
    atom = hw.System([hw.Particle("e", mass, -1), hw.Particle("p", math.inf, 1)], units=units)
    energy = hw.bound_states(atom, "S").energy
    assert energy.units == atom.units.energy
    assert atom.units.to_eV(energy).item() == pytest.approx(-13.6056931, rel=1e-8)


def test_names_stay_text_in_html():
    assert "<b>" not in hw.System([hw.Particle("<b>x</b>", 1), E])._repr_html_()


def test_slow_work_gets_a_bar_and_an_interrupt_leaves_none_behind(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", 0.01)

    def interrupted():
        with progress.working("Waiting"):
            for _ in progress.track(range(3), "Steps"):
                time.sleep(0.3)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert "Waiting: Steps" in capsys.readouterr().err
    assert progress._listener.get() is None


def test_the_numerics_load_no_widgets_and_no_sympy():
    script = (
        "import sys, hyperwidgets as hw;"
        "hw.eigenphases(hw.System.named('He'), '1S', energy=-1, K_max=4); hw.bound_states;"
        "hw.scattering; hw.evaluate(hw.basis(6, 1), [1] * 6); hw.overlap;"
        "print({'ipywidgets', 'bqplot', 'sympy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("name", hw.System.names())
def test_usual_terms_are_readable_and_distinct(name):
    system = hw.System.named(name)
    texts = usual_terms(system)
    assert len({Term.parse(text, system) for text in texts}) == len(texts)
    assert texts[0] == default_term(system)


def test_ready_made_potentials_can_be_the_first_name_used():
    script = "import hyperwidgets as hw; assert hw.potentials.Spring(2)(3) == 9"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
