import numpy as np
import pytest

import hyperwidgets as hw
from hyperwidgets.model.forms.named import NAMED, Energy, Length, NamedPotential, named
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
    assert "hw-problem" in editor._forces_form._fields._formula_row.children[-1].value


def test_one_drag_of_a_slider_is_one_step_of_undo(editor):
    control(editor, "Form").value = "Gaussian"
    start, slider = (
        editor.system.potential.strength,
        editor._forces_form._fields._numbers.children[0].children[1].children[0],
    )
    for slider.value in (110, 130, 150):
        pass
    editor.wait()
    assert editor.system.potential.strength == 1.5 * start
    editor.undo()
    assert (editor.system.potential.strength, slider.value) == (start, 100)
    editor.undo()
    assert control(editor, "Form").value == "formula"


@pytest.mark.parametrize("form", ["Gaussian", "Yukawa", "Morse", "LennardJones", "Spring"])
def test_each_ready_form_starts_out_binding_the_pair(editor, form):
    control(editor, "Form").value = form
    assert bool(editor.data.levels_bound[0])


def test_every_named_potential_is_listed_and_so_is_a_new_one(monkeypatch):
    monkeypatch.setitem(NAMED, "Exponential", None)  # so that it is taken away afterwards

    @named
    class Exponential(NamedPotential):
        """V = strength exp(-r / range)."""

        __module__ = hw.potentials.__name__
        _example = (-4, 1)

        strength: Energy
        range: Length

        def __call__(self, r):
            return self.strength * np.exp(-r / self.range)

    editor = hw.SystemEditor(hw.System.named("Volkov 2").replace(space=1))
    listed = [name for name, _ in control(editor, "Form").options]
    assert listed == ["none", *(name for name in NAMED if name != "Reid"), "formula", "table"]
    control(editor, "Form").value = "Exponential"
    assert bool(editor.data.levels_bound[0])
    assert "strength exp(-r / range)." in shown_html(editor)
    assert control(editor, "range").value == "1.6"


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


HCL = hw.System([hw.Particle("H", 1.007825), hw.Particle("Cl", 34.968853)], units="spectroscopic")
MORSE = hw.potentials.Morse(37_000, 1 / 2.3, 1.27)
SCAN = np.r_[np.arange(8, 31) / 10, np.arange(7, 17) / 2]


def uploaded(r, V, heading="r,V"):
    editor = hw.SystemEditor(HCL)
    control(editor, "Form").value = "table"
    rows = (f"{x},{v}" for x, v in zip(r, V, strict=True))
    upload(editor, "Upload", "\n".join([heading, *rows]).encode())
    editor.wait()
    return editor


def test_a_chemists_file_needs_no_setting():
    editor = uploaded(
        SCAN / 0.529177210544, MORSE(SCAN) / 219474.63136314 - 460.3, "R (bohr),E (Eh)"
    )
    exact = hw.bound_states(HCL.replace(potential=MORSE), "S", count=6).limit.values
    assert (abs(editor.data.levels_limit - exact) < editor.data.levels_limit_error).all()
    assert editor.data.levels_limit_error.max() < 1
    assert "count from the table&#x27;s asymptote" in shown_html(editor)
    assert "hw-warning" not in shown_html(editor._forces_form)


def test_the_scale_of_one_file_does_not_overrule_the_unit_of_the_next():
    editor = uploaded(SCAN, MORSE(SCAN) / 1000)
    control(editor, "V ×").value = "1000"
    level = editor.data.levels_limit[0].item()
    rows = "".join(f"{r},{MORSE(r)}\n" for r in SCAN)
    upload(editor, "Upload", f"r,E (cm-1)\n{rows}".encode())
    assert editor.data.levels_limit[0].item() == pytest.approx(level)
    assert control(editor, "V ×").value == ""


def test_a_remark_on_a_table_stays_while_the_table_does():
    editor, remark = uploaded(SCAN, MORSE(SCAN) * (SCAN != 1.4)), "line 8: V at r = 1.4 lies"
    assert remark in shown_html(editor)
    control(editor, "mass").value = "2"
    assert remark in shown_html(editor)
    control(editor, "Form").value = "Morse"
    editor.wait()
    assert "V at r" not in shown_html(editor)
    editor.undo()
    assert remark in shown_html(editor)
    diagram = hw.LevelDiagram(editor.system, "S")
    diagram.wait()
    assert "V at r = 1.4 lies" in shown_html(diagram)


def test_a_table_that_ends_inside_its_well_says_so():
    r = np.arange(1, 1.71, 0.1)
    editor = uploaded(r, MORSE(r))
    diagram = hw.LevelDiagram(editor.system, "S")
    diagram.wait()
    for widget in (editor, diagram):
        assert "no binding energy is known" in shown_html(widget)


def own_function(r):
    return -9 * np.exp(-r)


@pytest.mark.parametrize(
    "system",
    [
        hw.System.named("Ps"),
        hw.System.named("deuteron"),
        hw.System.named("Volkov 2"),
        hw.System.named("He trimer HFD-B").subsystem((1, 2)),
        HCL.replace(potential=MORSE),
        HCL.replace(potential=hw.potentials.Tabulated(SCAN, MORSE(SCAN), r_unit="angstrom")),
        HCL.replace(potential=hw.potentials.Yukawa(-90, 1), hyperradial=hw.potentials.Spring(3)),
        HCL.replace(potential=hw.potentials.Formula("2 * (r < 1) - D * (r² < 9)", {"D": 50})),
        hw.System([hw.Particle("a", 1), hw.Particle("b", 2)], own_function),
    ],
    ids=lambda system: system.name,
)
def test_other_units_give_the_same_system(system):
    editor = hw.SystemEditor(system)
    in_eV = system.units.to_eV(editor.data.levels_limit[0].item())
    term = editor.data.levels_term
    trapped = system.units.to_eV(hw.bound_states(system, term).limit.item())
    for name in ("electronvolt", "atomic", "nuclear", system.units.name):
        control(editor, "Units").value = name
        units = editor.system.units
        assert units.name == name
        assert units.to_eV(editor.data.levels_limit[0].item()) == pytest.approx(in_eV, rel=1e-7)
    control(editor, "Units").value = "kelvin"
    units = editor.system.units
    rebuilt = eval(editor.system_code, {"hw": hw, "np": np, "own_function": own_function})
    assert units.to_eV(hw.bound_states(rebuilt, term).limit.item()) == pytest.approx(
        trapped, rel=1e-7
    )
    editor.undo()
    if isinstance(system.potential, hw.potentials.Formula):
        assert editor.system.potential == system.potential


def test_identical_particles_keep_equal_forces_and_others_get_their_own():
    editor = hw.SystemEditor("He")
    assert editor.pair == (1, 3)
    control(editor, "Form").value = "Yukawa"
    assert editor.system.potential.keys() == {(1, 3), (2, 3)}
    control(editor, "mass").value = "207"
    assert editor.system.masses[:2] == (207, 207)
    control(editor, "all pairs").value = True
    assert isinstance(editor.system.potential, hw.potentials.Yukawa)


def test_undo_brings_back_how_a_table_was_read():
    editor = uploaded(SCAN, MORSE(SCAN) + 5)
    tail, scale, plain = control(editor, "tail at 0"), control(editor, "V ×"), editor.system
    tail.value, scale.value = True, "2*1"
    doubled = editor.system
    editor.undo()
    assert (tail.value, scale.value) == (True, "")
    editor.undo()
    assert (tail.value, editor.system) == (False, plain)
    scale.value, tail.value = "2", True
    assert editor.system == doubled
    scale.value = "x"
    assert "“V ×” = 'x' is not a number" in editor.status
    editor.reset()
    editor.undo()
    assert (tail.value, scale.value) == (True, "2")


def test_the_blocks_and_columns_of_a_file_are_offered_as_lists():
    def block(title, depth):
        rows = "".join(f"{r},{depth * MORSE(r)},{(depth + 1) * MORSE(r)}\n" for r in SCAN)
        return f"{title}\nR (A),E MRCI (cm-1),E CCSD (cm-1)\n{rows}"

    def depth():
        return editor.system.potential(1.27) / MORSE(1.27)

    editor = hw.SystemEditor(HCL)
    control(editor, "Form").value = "table"
    upload(editor, "Upload", (block("X state", 1) + block("A state", 3)).encode())
    assert "with “Block”" in editor.status
    blocks = control(editor, "Block")
    blocks.label = "2: A state"
    assert "Say which hold r and V, with “Columns”." in editor.status
    assert (control(editor, "Columns").label, editor.system) == ("1: R (A)", HCL)
    control(editor, "and").label = "3: E CCSD (cm-1)"
    assert (depth(), editor.status) == (pytest.approx(4, rel=1e-3), "")
    blocks.label = "1: X state"
    assert depth() == pytest.approx(2, rel=1e-3)
    editor.undo()
    assert blocks.label == "2: A state"


def test_a_file_with_V_first_is_read_once_its_columns_are_swapped():
    editor = uploaded(MORSE(SCAN), SCAN, heading="")
    assert "If V comes first, say so, with “Columns”." in editor.status
    control(editor, "Columns").value = 2
    assert editor.system.potential(1.27) == pytest.approx(-37_000, rel=1e-3)


def test_a_morse_force_takes_its_steepness():
    editor = hw.SystemEditor(HCL.replace(potential=MORSE))
    assert control(editor, "steepness").value == "2.3"
    control(editor, "steepness").value = "1,717"
    assert "may mark thousands" in editor.status
    control(editor, "steepness").value = "0"
    assert "above zero" in editor.status
    control(editor, "steepness").value = "1.717"
    system = editor.system
    assert system.potential.range == 1 / 1.717
    control(editor, "range").value = "1/1.717"
    assert (editor.system, control(editor, "range").value) == (system, "0.5824111823")
    (slider,) = editor._forces_form._fields._numbers.children[3].children[1].children
    for slider.value in (103, 149, 150):
        pass
    editor.wait()
    assert (1 / editor.system.potential.range, slider.value) == (pytest.approx(1.5 * 1.717), 150)


@pytest.mark.parametrize("kind", [hw.SystemEditor, hw.TreeEditor])
def test_twins_that_have_come_apart_are_pointed_out(kind):
    editor = kind("He")
    control(editor, "and its twins").value = False
    control(editor, "mass").value = "1.00000001"
    assert "not identical: they have the mass 1.00000001 and 1.0." in shown_html(editor)
    control(editor, "name").value = "e'"
    assert "not identical" not in shown_html(editor)
