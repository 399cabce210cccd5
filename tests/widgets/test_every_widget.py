"""What all widgets promise."""

import base64
import gc
import io
import re

import numpy as np
import pytest
import xarray as xr
from ipywidgets.widgets import widget as base
from PIL import Image

import hyperwidgets as hw
from tests.widgets.walk import HOSTILE_NAMES, control, random_walk, shown_html

ODD = hw.System(
    [
        hw.Particle(name, mass, charge)
        for name, mass, charge in zip(HOSTILE_NAMES, (1, 2, 7), (-1, -1, 2), strict=True)
    ]
)
WIDGETS = {
    "tree": lambda: hw.TreeEditor(ODD),
    "harmonics": lambda: hw.HarmonicTable(ODD, term="Po"),
    "ladders": lambda: hw.WeightDiagram(ODD),
    "matrices": lambda: hw.MatrixView(ODD, K_max=4, quantity="Z by pair"),
    "levels": lambda: hw.Explorer(ODD, page="levels"),
    "eigenphases": lambda: hw.EigenphasePlot(ODD, K_max=12, channel=0),
}


@pytest.fixture(params=WIDGETS)
def view(request):
    view = WIDGETS[request.param]()
    view.wait()
    return view


@pytest.mark.filterwarnings("ignore::hyperwidgets.ConvergenceWarning")
def test_the_line_of_python_reproduces_the_data(view):
    xr.testing.assert_allclose(eval(view.code, {"hw": hw, "np": np}), view.data, atol=1e-6)


def test_names_stay_text_on_screen_and_in_every_file(view, tmp_path):
    page = getattr(view, "view", view)
    control(page, "Export").value = True
    assert "<b>x</b>" not in shown_html(view)
    for label, (name, _) in page._exports().items():
        control(page, label).click()
        (link,) = re.findall(r'href="data:[^,]*,([^"]*)"', shown_html(view))
        content = base64.b64decode(link)
        (tmp_path / name).write_bytes(content)
        if label == "netCDF":
            assert hw.load(tmp_path / name).identical(view.data)
        if label in ("SVG", "LaTeX"):
            text = re.sub(rb"<!--.*?-->", b"", content)
            assert b"<b>" not in text
            assert b" $_{" not in text
    assert not page.status


def test_a_reader_without_a_kernel_gets_a_small_picture(view):
    png = base64.b64decode(view._repr_mimebundle_()["image/png"])
    assert len(Image.open(io.BytesIO(png)).getcolors()) > 20
    assert len(png) < 60_000


def test_closing_releases_every_part(view):
    view.close()
    gc.collect()
    assert not base._instances


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", ["tree", "harmonics", "ladders", "matrices"])
def test_a_random_walk_raises_nothing_and_makes_no_widgets(name, seed):
    view = WIDGETS[name]()
    control(view, "Export").value = True
    before = len(base._instances)
    assert len(random_walk(view, 120, seed, skip=["PDF", "SVG", "PNG"])) >= 10
    assert len(base._instances) == before


def test_a_random_walk_over_the_eigenphase_plot_raises_nothing():
    plot = hw.EigenphasePlot("Volkov 3", K_max=8)
    assert len(random_walk(plot, 90, skip=["System", "Play", "phase shift", "PDF", "SVG"])) > 15


def test_a_random_walk_over_the_explorer_raises_nothing():
    explorer = hw.Explorer("Volkov 2")

    def turn_page(rng):
        explorer.page = rng.choice(list(WIDGETS))

    skip = ["System", "Add", "Play", "phase shift", "PDF", "SVG", "PNG"]
    assert len(random_walk(explorer, 120, skip=skip, extra=[turn_page] * 5)) > 25


def test_the_explorer_survives_a_term_that_its_page_takes_back():
    explorer = hw.Explorer("Volkov 3", page="eigenphases")
    explorer.view.K_max = 4
    explorer.wait()
    control(explorer, "Term").value = "S[1,1,1]"
    explorer.wait()
    assert "They begin at K = 6" in explorer.view.status
    assert explorer.term == explorer.view.term == "S"


def test_the_explorers_pages_share_system_tree_and_term():
    explorer = hw.Explorer("He")
    explorer.view.tree = "(1,(2,3))"
    explorer.page = "harmonics"
    assert explorer.data.attrs["tree"] == "(1,(2,3))"
    explorer.page = "matrices"
    control(explorer, "Term").value = "3S"
    explorer.page = "levels"
    assert explorer.data.attrs["term"] == "3S"
    explorer.system = "Volkov 2"
    assert (str(explorer.tree), explorer.term) == ("(1,2)", "S")
    assert float(explorer.data.energy[0]) == pytest.approx(-0.546, abs=1e-3)
    with pytest.raises(ValueError, match="for 3 particles"):
        explorer.tree = "((1,2),3)"
    assert str(explorer.tree) == "(1,2)"
