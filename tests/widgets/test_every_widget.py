"""What all widgets promise."""

import base64
import gc
import io
import pickle
import re

import pytest
from ipywidgets.widgets import widget as base
from PIL import Image

import hyperwidgets as hw
from tests.results import shares
from tests.widgets.walk import HOSTILE_NAMES, control, random_walk, shown_html

ODD = hw.System(
    [
        hw.Particle(name, mass, charge)
        for name, mass, charge in zip(HOSTILE_NAMES, (1, 2, 7), (-1, -1, 2), strict=True)
    ]
)
WELL = hw.potentials.Formula("-D * exp(-r)", {"D": 3})
PAIR = hw.System([hw.Particle(name, 1) for name in HOSTILE_NAMES[:2]], WELL)
WIDGETS = {
    "tree": lambda: hw.TreeEditor(ODD),
    "harmonics": lambda: hw.HarmonicTable(ODD, term="Po"),
    "ladders": lambda: hw.WeightDiagram(ODD),
    "matrices": lambda: hw.MatrixView(ODD, K_max=4, quantity="Z by pair"),
    "system": lambda: hw.SystemEditor(ODD.replace(potential=WELL)),
    "levels": lambda: hw.LevelDiagram(ODD, terms=["S"], count=1, K_max=6),
    "spectrum": lambda: hw.SpectrumPlot(PAIR, kind="scattering", measured=([1, 2], [3, 4])),
    "explorer": lambda: hw.Explorer(ODD, page="matrices"),
    "eigenphases": lambda: hw.EigenphasePlot(ODD, K_max=12, channel=0),
}


@pytest.fixture(params=WIDGETS)
def view(request):
    view = WIDGETS[request.param]()
    view.wait()
    return view


def test_names_stay_text_in_every_file_and_closing_releases_every_part(view, tmp_path):
    page = getattr(view, "view", view)
    control(page, "Export").value = True
    assert "<b>x</b>" not in shown_html(view)
    for label, (extension, _) in page._exports().items():
        name = f"file.{extension}"
        control(page, label).click()
        (link,) = re.findall(r'download="[^"]*" href="data:[^,]*,([^"]*)"', shown_html(view))
        content = base64.b64decode(link)
        (tmp_path / name).write_bytes(content)
        if label == "netCDF":
            assert hw.load(tmp_path / name).identical(view.data)
        if label in ("SVG", "LaTeX"):
            text = re.sub(rb"<!--.*?-->", b"", content)
            assert b"<b>" not in text
            assert b" $_{" not in text
    assert not page.status
    assert not shares(view.data, view.data)
    png = base64.b64decode(view._repr_mimebundle_()["image/png"])
    assert len(Image.open(io.BytesIO(png)).getcolors()) > 20
    assert len(png) < 60_000
    assert pickle.dumps(view.figure())  # so another process can draw it
    view.close()
    gc.collect()
    assert not base._instances


@pytest.mark.parametrize("name", ["tree", "harmonics", "ladders", "matrices", "system"])
def test_a_random_walk_raises_nothing_and_makes_no_widgets(name):
    view = WIDGETS[name]()
    control(view, "Export").value = True
    if name == "system":  # the rows for a force's numbers are built when first needed
        most = hw.potentials.Formula(
            "exp(-r12 - r13 - r23) * a*b*c*d*f*g*h*i*j", dict.fromkeys("abcdfghij", 1)
        )
        view.system = hw.System.named("He trimer HFD-B").replace(three_body=most)
        view.reset()
    view.wait()
    before = len(base._instances)
    assert len(random_walk(view, 120, skip=["PDF", "SVG", "PNG"])) >= 10
    assert len(base._instances) == before


def test_a_random_walk_over_the_eigenphase_plot_raises_nothing():
    plot = hw.EigenphasePlot("Volkov 3", K_max=8)
    assert (
        len(random_walk(plot, 60, skip=["System", "Solve", "Play", "phase shift", "PDF", "SVG"]))
        > 15
    )


def test_a_system_from_the_list_opens_on_its_ground_term():
    view = hw.MatrixView("He", term="3S", K_max=4)
    control(view, "System").value = "Li+"
    assert (view.system.name, view.term) == ("Li+", "1S")
