import numpy as np
import pytest

import hyperwidgets as hw
from hyperwidgets.widgets.system.forms import FORMS, TABLE
from tests.widgets.walk import control, shown_html, upload


@pytest.fixture
def editor():
    pair = [hw.Particle("a", 1), hw.Particle("b", 1)]
    editor = hw.SystemEditor(hw.System(pair, hw.potentials.Formula("-6 / cosh(r)^2")))
    editor.wait()
    return editor


def test_a_typed_square_well_has_the_textbook_level_and_length(editor):
    control(editor, "V(r) =").value = "-D * (r < a)"
    control(editor, "D").value = "4"
    data = editor.data
    kappa = np.sqrt(-float(data.levels_limit[0]))
    k = np.sqrt(4 - kappa**2)
    assert k / np.tan(k) == pytest.approx(-kappa, abs=1e-6)
    assert float(data.scattering_length) == pytest.approx(1 - np.tan(2) / 2, abs=1e-6)
    assert f"Scattering length {1 - np.tan(2) / 2:.6g} bohr" in shown_html(editor)
    assert eval(editor.system_code, {"hw": hw}) == editor.system


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("-4 exp(-r)", "cannot be read"),
        ("r.real", "cannot stand in a formula"),
        ("-4 * x", "has no r"),
        ("sqrt(1 - r)", "must be real"),
    ],
)
def test_a_bad_formula_leaves_the_last_state_and_a_sentence_beside_its_box(editor, text, cause):
    before, box = editor.system, control(editor, "V(r) =")
    box.value = text
    assert cause in editor.status
    assert (editor.system, box.value) == (before, text)
    assert "hw-problem" in editor._forces._typed.children[-1].value


def test_one_drag_of_a_slider_is_one_step_of_undo(editor):
    control(editor, "Form").value = "Gaussian"
    start, slider = editor.system.potential.strength, editor._forces._rows[0]._slider
    for slider.value in (110, 130, 150):
        pass
    assert editor.system.potential.strength == 1.5 * start
    editor.undo()
    assert (editor.system.potential.strength, slider.value) == (start, 100)
    editor.undo()
    assert control(editor, "Form").value == "formula"


@pytest.mark.parametrize("form", ["Gaussian", "Yukawa", "Morse", "LennardJones", "Spring"])
def test_each_ready_form_starts_out_binding_the_pair(editor, form):
    control(editor, "Form").value = form
    assert bool(editor.data.levels_bound[0])


def test_every_listed_form_is_one_of_the_library():
    assert FORMS.keys() - {"none", "formula", TABLE} <= set(hw.potentials.__all__)


def test_an_uploaded_table_becomes_the_force_and_a_bad_one_does_not(editor):
    r = np.linspace(0, 12, 241)
    rows = "".join(f"{x / 2},{7 - 6 / np.cosh(x) ** 2}\n" for x in r)
    control(editor, "Form").value = "table"
    upload(editor, "Upload", b"no numbers here")
    assert "file.txt" in editor.status
    control(editor, "r ×").value, control(editor, "tail at 0").value = "2", True
    upload(editor, "Upload", f"r,V\n{rows}".encode())
    assert float(editor.data.levels_limit[0]) == pytest.approx(-1, abs=1e-5)


def test_scales_apply_to_the_file_just_uploaded_and_to_no_other_force(editor):
    start = editor.system
    rows = "".join(f"{x},{-3 / np.cosh(x) ** 2}\n" for x in np.linspace(0, 12, 241))
    control(editor, "Form").value = "table"
    upload(editor, "Upload", rows.encode())
    control(editor, "V ×").value = "2"
    assert float(editor.data.levels_limit[0]) == pytest.approx(-1, abs=1e-5)
    editor.reset()
    control(editor, "Form").value = "table"
    control(editor, "V ×").value = "3"
    assert editor.system == start


def test_identical_particles_keep_equal_forces_and_others_get_their_own():
    editor = hw.SystemEditor("He")
    assert editor.pair == (1, 3)
    control(editor, "Form").value = "Yukawa"
    assert editor.system.potential.keys() == {(1, 3), (2, 3)}
    control(editor, "mass").value = "207"
    assert editor.system.masses[:2] == (207, 207)
    control(editor, "all pairs").value = True
    assert isinstance(editor.system.potential, hw.potentials.Yukawa)
