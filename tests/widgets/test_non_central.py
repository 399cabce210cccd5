"""Tensor, spin-orbit and three-body forces in the widgets."""

import numpy as np
import pytest

import hyperwidgets as hw
from hyperwidgets.runtime.checks import Refusal
from tests.widgets.walk import control, random_walk, shown_text, shown_values, twin, upload

P = hw.potentials
DEUTERON, TRITON = hw.System.named("Reid deuteron"), hw.System.named("Reid triton")
# Reid's force as a user types it, with x = 0.7 r.
SINGLET = "(-10.463*exp(-0.7*r) - 1650.6*exp(-2.8*r) + 6484.2*exp(-4.9*r)) / (0.7*r)"
TRIPLET = {
    "central": "(-10.463*exp(-0.7*r) + 105.468*exp(-1.4*r) - 3187.8*exp(-2.8*r)"
    " + 9924.3*exp(-4.2*r)) / (0.7*r)",
    "tensor": "(-10.463*((1 + 3/(0.7*r) + 3/(0.7*r)^2)*exp(-0.7*r) - (12/(0.7*r) + 3/(0.7*r)^2)"
    "*exp(-2.8*r)) + 351.77*exp(-2.8*r) - 1673.5*exp(-4.2*r)) / (0.7*r)",
    "spin_orbit": "(708.91*exp(-2.8*r) - 2713.1*exp(-4.2*r)) / (0.7*r)",
}
SOFT = DEUTERON.replace(potential=P.NonCentral(P.Gaussian(-60, 1.5), P.Gaussian(-30, 1.5)), name="")


def enter(view, *entries):
    for label, value in entries:
        control(view, label).value = value
        assert not view.status


def rebuilt(editor, **names):
    return eval(editor.system_code, {"hw": hw, "np": np, **names})


def test_reids_force_is_typed_in_and_gives_his_deuteron(tmp_path):
    explorer = hw.Explorer("deuteron", page="system")
    editor = explorer.view
    enter(editor, ("Form", "by wave"), ("Waves", "1S0"), ("Its force", "formula"))
    enter(editor, ("V(r) =", SINGLET))
    control(editor, "Add row").click()
    assert (control(editor, "Waves").value, editor.wave) == ("3S1-3D1", "3S1")
    enter(editor, ("Its force", "non-central"))
    for part, text in TRIPLET.items():
        enter(editor, ("Part", part), ("Its form", "formula"), ("V(r) =", text))
    assert editor.data.levels_limit[0].item() == pytest.approx(-2.224602, abs=1e-6)
    assert "1⁺ levels (MeV): −2.2246." in shown_text(editor)
    assert (rebuilt(editor), explorer.term) == (editor.system, "1+")
    enter(editor, ("Wave", "1S0"))
    assert control(editor, "V(r) =").value == SINGLET
    assert editor.data.scattering_length.item() == pytest.approx(-17.1, abs=0.1)
    explorer.save(tmp_path / "reid.json")
    opened = hw.Explorer.load(tmp_path / "reid.json")
    assert (opened.system, shown_values(opened.view)) == (editor.system, shown_values(editor))
    enter(editor, ("Form", "Minnesota"))
    assert explorer.term == "3S"


def test_a_part_may_be_a_table_and_keeps_its_level_in_other_units():
    editor = hw.SystemEditor(SOFT)
    level = editor.data.levels_limit[0].item()
    enter(editor, ("Part", "tensor"), ("Its form", "table"))
    assert editor.system == SOFT
    rows = "".join(f"{r},{SOFT.potential.tensor(r)}\n" for r in np.linspace(0, 9, 181))
    upload(editor, "Upload", rows.encode())
    assert isinstance(editor.system.potential.tensor, P.Tabulated)
    control(editor, "Units").value = "electronvolt"
    assert editor.data.levels_limit[0].item() == pytest.approx(1e6 * level, rel=1e-5)
    assert rebuilt(editor) == editor.system
    editor.undo()
    editor.undo()
    assert (editor.system, control(editor, "Its form").value) == (SOFT, "Gaussian")


def test_a_spin_orbit_force_in_the_p_waves_of_a_core_follows_l_dot_s():
    n, core = hw.Particle("n", 1, spin=0.5), hw.Particle("core", 4)
    editor = hw.SystemEditor(hw.System([n, n, core], units="nuclear"), (1, 3))
    enter(editor, ("Form", "by wave"), ("Waves", "P"), ("Its force", "non-central"))
    enter(editor, ("Part", "spin_orbit"), ("Its form", "Gaussian"), ("strength", "-12"))
    assert editor.system.potential.keys() == {(1, 3), (2, 3)}
    for wave, factor in ("2P3/2", 0.5), ("2P1/2", -1), ("2S1/2", 0):
        enter(editor, ("Wave", wave))
        editor.wait()
        V = editor._panel.picture.results[""].value
        np.testing.assert_allclose(V, -12 * factor * np.exp(-(V.r**2)), atol=1e-12)


@pytest.mark.parametrize(
    ("label", "entry", "cause"),
    [
        ("Waves", "3D7", "is impossible"),
        ("Waves", "<b>", "names no wave"),
        ("Waves", "1S0", "already"),
        ("Waves", "3S1", "different tensor parts"),
        ("V(r) =", "r12", "one distance"),
        ("V3 =", "exp(-r)", "has no r"),
        ("V3 =", "exp(-r12 - 2*r13 - r23)", "identical"),
        ("V3 =", "sqrt(1 - r23)", "three-body force"),
        ("Space", 2, "three dimensions"),
    ],
)
def test_a_bad_entry_leaves_the_system_and_a_sentence(label, entry, cause):
    triplet = P.NonCentral(P.Formula("-60 * exp(-r)"), P.Gaussian(-30, 1.5))
    force = P.InWaves({"3S1-3D1": triplet, "1S0": None})
    system = TRITON.replace(potential=force, three_body=P.Formula("exp(-r12 - r13 - r23)"))
    editor = hw.SystemEditor(system)
    control(editor, label).value = entry
    assert (cause in editor.status, editor.system) == (True, system)


def test_a_three_body_force_is_entered_converted_and_dropped_with_the_third_particle():
    editor = hw.SystemEditor("Volkov 3")
    enter(editor, ("Three-body force", "AxilrodTeller"), ("strength V3", "7"))
    assert editor.system.three_body.strength == 7
    enter(editor, ("Three-body force", "formula"), ("V3 =", "c * exp(-r12 - r13 - r23)"))
    enter(editor, ("c V3", "5"))
    control(editor, "Units").value = "electronvolt"
    assert rebuilt(editor).three_body(1e-5, 1e-5, 1e-5) == pytest.approx(5e6 * np.exp(-3))
    control(editor, "Remove").click()
    assert (len(editor.system.particles), editor.system.three_body) == (2, None)
    editor.undo()
    assert control(editor, "c V3").value == "5"


def test_functions_in_parts_and_of_triples_stand_in_the_code_by_name():
    def well(r):
        return -50 * np.exp(-r)

    def W(a, b, c):
        return np.exp(-a - 2 * b - 2 * c)

    force = P.InWaves({"all": P.NonCentral(well, well)})
    editor = hw.SystemEditor(TRITON.replace(potential=force, three_body={(2, 3, 1): W}))
    control(editor, "Edit").value = 2
    control(editor, "Add").click()
    control(editor, "Units").value = "electronvolt"
    system = rebuilt(editor, well=well, W=W)
    assert system.three_body.keys() == {(1, 2, 3), (1, 2, 4), (1, 3, 4)}
    assert system.three_body[1, 3, 4](1e-5, 2e-5, 3e-5) == pytest.approx(1e6 * W(3, 1, 2))
    assert system.potential.rule(0, 1, 1).tensor(1e-5) == pytest.approx(1e6 * well(1))


def test_the_explorer_refuses_to_save_a_rule(tmp_path):
    explorer = hw.Explorer(DEUTERON.replace(potential=P.ByJ(lambda l, S, j: None)))
    with pytest.raises(Refusal, match="holds no code"):
        explorer.save(tmp_path / "rule.json")


@pytest.mark.parametrize("seed", range(2))
def test_a_walk_through_the_editor_leaves_controls_that_show_its_state(seed):
    force = P.InWaves({"3S1-3D1": SOFT.potential, "1S0": P.Gaussian(-30, 1.8)})
    editor = hw.SystemEditor(TRITON.replace(potential=force, three_body=P.ThreeBodyGaussian(1, 2)))
    random_walk(editor, 30, seed, skip=["System", "Form", "Export", "Remove", "Add", "spin"])
    editor.undo()
    editor.wait()
    modes = ["Edit", "and its twins", "all pairs", "name", "mass", "charge", "spin", "System"]
    assert shown_values(editor, modes) == shown_values(twin(editor), modes)


@pytest.mark.filterwarnings("ignore:.*not shown to be bound")
def test_the_deuteron_has_its_shares_its_waves_and_its_quadrupole_moment():
    diagram = hw.LevelDiagram(DEUTERON)
    data, text = diagram.data, shown_text(diagram)
    assert diagram.terms == ("1+", "0+", "0-", "1-")
    assert all(words in text for words in ("1⁺ 0", "6.4696", "0.27964 e fm²", "w, in ³D₁"))
    assert {"term_0_plus_limit", "term_0_minus_limit"} <= set(data)
    assert eval(diagram.code, {"hw": hw, "np": np}).equals(data)
    (r, u), (_, w) = next(p.chart for p in diagram._pictures() if p.chart and p.chart.legend).curves
    assert np.trapezoid(u**2 + w**2, r) == pytest.approx(0.98, abs=0.005)
    assert np.trapezoid(w**2, r) == pytest.approx(0.0647, abs=3e-4)
    assert (u[r > 0.5] * w[r > 0.5] > 0).all()  # as the quadrupole moment is positive
    assert diagram.figure().axes
    diagram.system = "deuteron"
    assert diagram.term == "3S"


def test_a_tensor_strength_is_swept_and_fitted_to_a_level_named_by_j():
    diagram = hw.LevelDiagram(SOFT, terms=["1+"], count=1, sliders=["tensor strength"])
    control(diagram, "measured levels").value = True
    diagram._form._box.value = "1⁺ 0 -2224.6(1) keV"
    control(diagram, "Fit").click()
    assert diagram.data.limit.item() == pytest.approx(-2.2246, abs=1e-5)
    diagram.assign(sweep="tensor strength", sweep_range=(-50, -30), sweep_points=3)
    assert diagram.data.sweep_limit[-1].item() == pytest.approx(
        hw.bound_states(SOFT, "1+").limit.item()
    )


def test_the_triton_opens_on_one_level_with_its_shares():
    diagram = hw.LevelDiagram(TRITON, K_max=24)
    assert (diagram.terms, diagram.count) == (("1/2+",), 1)
    assert diagram.data.shares_probability.sum().item() == pytest.approx(1, abs=1e-3)
    assert "⁴D" in shown_text(diagram)


def test_the_spectrum_of_two_bodies_shows_the_phase_of_each_wave():
    plot = hw.SpectrumPlot(DEUTERON, energy_range=(1, 40))
    data = plot.data
    drawn = [curve[1, -1] for curve in plot._phase.chart.curves]
    assert drawn == pytest.approx(np.degrees([*data.bar_phase[-1], data.mixing_angle[-1]]))
    assert "³S₁ → ³D₁" in shown_text(plot)
    plot.energy = 12
    plot.wait()
    assert "δ of ³S₁ = 81.70°" in shown_text(plot)  # Reid's 1.426 rad
    control(plot, "Show").value = "photoabsorption"
    plot.wait()
    assert "need central forces" in plot.status
    plot.term = "0+"
    assert plot.data.row_label.values.tolist() == ["1S0"]


@pytest.mark.parametrize(
    ("system", "page"), [(DEUTERON, "matrices"), (DEUTERON, "eigenphases"), (TRITON, "spectrum")]
)
def test_a_page_that_has_no_picture_says_why(system, page):
    explorer = hw.Explorer(system, page=page)
    explorer.page = page
    assert "In a term with J" in explorer.status


def test_harmonics_of_different_spin_states_are_not_added_up_in_a_map():
    table = hw.HarmonicTable(
        TRITON.replace(particles=TRITON.particles[1:2] * 3), K_max=2, term="1/2+", selected=0
    )
    table.wait()
    assert "several spin states" in shown_text(table)
    assert r"Y_{1,1}\,\chi_{3,2}" in table.to_latex()
    assert table.figure().axes
    table.selected = 1
    table.wait()
    assert "several spin states" not in shown_text(table)


@pytest.mark.parametrize(
    ("form", "box", "text", "remedy"),
    [
        ("Form", "V(r) =", "-14 * (r < 2.8) * (1 + 0.8 * S12)", "choose the form non-central"),
        ("Three-body force", "V3 =", "cos(a) * exp(-r12 - r13 - r23)", "and no angle"),
    ],
)
def test_an_operator_or_an_angle_is_not_taken_for_a_number(form, box, text, remedy):
    editor = hw.SystemEditor("Volkov 3")
    enter(editor, (form, "formula"))
    before = editor.system
    control(editor, box).value = text
    assert remedy in editor.status
    assert editor.system == before


def test_a_side_may_be_named_either_way_round():
    editor = hw.SystemEditor("Volkov 3")
    enter(editor, ("Three-body force", "formula"), ("V3 =", "exp(-r12 - r23 - r31)"))
    assert editor.system.three_body(1, 2, 2.5) == pytest.approx(np.exp(-5.5))
