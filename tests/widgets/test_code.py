"""Each widget's `code`, run in a fresh namespace, gives its `data`, whatever it was made from."""

import numpy as np
import pytest
import xarray as xr

import hyperwidgets as hw
from tests.widgets.test_every_widget import ODD, PAIR, WELL


def near(r):
    return -3 * np.exp(-r)


def far(r):
    return -2 * np.exp(-r / 2)


NAMED = hw.System.named
TABLE = hw.potentials.Tabulated(np.linspace(0, 12, 40), near(np.linspace(0, 12, 40)))
OWN = hw.System([hw.Particle(n, m) for n, m in zip("abc", (1, 2, 3), strict=True)])
TWO_FORCES = OWN.replace(potential={(1, 2): near, (2, 3): far})
SOURCES = {
    "system by name": lambda: hw.SystemEditor("Volkov 3"),
    "system with a formula": lambda: hw.SystemEditor(ODD.replace(potential=WELL)),
    "system with a table": lambda: hw.SystemEditor(PAIR.replace(potential=TABLE)),
    "system with functions": lambda: hw.SystemEditor(TWO_FORCES, pair=(2, 3)),
    "system by wave": lambda: hw.SystemEditor("triton"),
    "tree of a system": lambda: hw.TreeEditor(ODD, "(1,(2,3))", pinned="((1,2),3)"),
    "tree alone": lambda: hw.TreeEditor("((1,2),(3,4))"),
    "tree of water": lambda: hw.TreeEditor("water"),
    "table of a term": lambda: hw.HarmonicTable(ODD, term="Po", selected=1),
    "table of a dimension": lambda: hw.HarmonicTable(5, K_max=2, selected=3, expand_in="weight"),
    "table of angles": lambda: hw.HarmonicTable(hw.AngleTree("((1,2),(3,4))"), K_max=2),
    "table of a basis": lambda: hw.HarmonicTable(hw.basis("((1,2),3)", 2).isel(harmonic=[4, 1])),
    "ladders": lambda: hw.WeightDiagram(6, 2, steps=(-1, -2)),
    "ladders of a result": lambda: hw.WeightDiagram(hw.SO(5).weights(2)),
    "matrix of a system": lambda: hw.MatrixView(ODD, K_max=4, quantity="Z by pair"),
    "matrix of functions": lambda: hw.MatrixView(TWO_FORCES, K_max=2),
    "matrix of a rotation": lambda: hw.MatrixView("He", K_max=4, quantity="rotation"),
    "matrix of a basis": lambda: hw.MatrixView(hw.basis("((1,2),3)", 2, L=0)),
    "matrix of an array": lambda: hw.MatrixView(np.array([[1, 2j], [3, 4]])),
    "matrix of a result": lambda: hw.MatrixView(hw.charge_matrix(NAMED("He"), "1S", K_max=4)),
    "levels of two": lambda: hw.LevelDiagram(PAIR, sweep="D", sweep_points=3),
    "levels of three": lambda: hw.LevelDiagram(ODD, terms=["S", "Po"], count=1, K_max=5),
    "levels of a result": lambda: hw.LevelDiagram(hw.bound_states(NAMED("H"), "Po"), count=1),
    "phases": lambda: hw.EigenphasePlot(ODD, K_max=8, channel=0, pinned=-1, in_eV=False),
    "phases of a result": lambda: hw.EigenphasePlot(
        hw.eigenphases(NAMED("Volkov 3"), "S", energy=-3, K_max=8)
    ),
    "phases with their shift": lambda: hw.EigenphasePlot(PAIR, energy=1, scattering=True),
    "spectrum": lambda: hw.SpectrumPlot(PAIR, measured=([1, 2], [3, 4], [0.1, 0.2])),
    "explorer": lambda: hw.Explorer("Volkov 2", page="levels"),
}


@pytest.mark.filterwarnings("ignore::hyperwidgets.ConvergenceWarning")
@pytest.mark.parametrize("source", SOURCES)
def test_the_code_gives_the_data(source):
    view = SOURCES[source]()
    computed = eval(view.code, {"hw": hw, "np": np, "near": near, "far": far})
    xr.testing.assert_allclose(computed, view.data, rtol=1e-7, atol=1e-9)
