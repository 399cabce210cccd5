"""Takes the pictures in docs/images, in JupyterLab at 1280 pixels with no file browser."""

import argparse
import tempfile
from pathlib import Path

from tests.browser.front_ends import chromium, command, jupyter, settle

HEIGHT = 1600  # pixels; a screenshot ends where the window does, so the tallest widget must fit

HCL = """pair = hw.Particle('H', 1.007825), hw.Particle('Cl', 34.968853)
hcl = hw.System(pair, hw.potentials.Morse(40000, 0.55, 1.2746), units='spectroscopic', name='HCl')
bands = [('S', 1, 2885.98), ('S', 2, 5667.98), ('S', 3, 8346.78), ('S', 4, 10922.8)]
hw.LevelDiagram(hcl, terms=['S'], sliders=['depth', 'range'], state=2, measured=bands,
                counted_from='ground', fitted=True)"""

HELIUM_6 = """V = hw.potentials
n, alpha = hw.Particle('n', 1.00866, spin=0.5), hw.Particle('alpha', 4.0015, charge=2)
p_wave = V.NonCentral(V.Gaussian(-47.32, 2.3), spin_orbit=V.Gaussian(-11.71, 2.3))
core = V.InWaves({'S': V.Gaussian(50, 2.3), 'P': p_wave})
forces = {(1, 2): V.Gaussian(-31, 1.8), (1, 3): core, (2, 3): core}
helium = hw.System([n, n, alpha], forces, units='nuclear', name='helium-6',
                   three_body=V.ThreeBodyGaussian(-3, 6))
hw.SystemEditor(helium, (1, 3), row=1, wave='2P3/2', part='spin_orbit')"""

# A picture's name, with its cell and whether the theme is dark.
PICTURES = {
    "figure-1": ("hw.EigenphasePlot('He', energy=-0.77226, pinned=-0.80901)", False),
    "tree": ("hw.TreeEditor('water')", False),
    "system": ("hw.SystemEditor('Ar trimer')", False),
    "waves": (HELIUM_6, False),
    "deuteron": ("hw.LevelDiagram('Reid deuteron', count=1)", False),
    "levels": (
        "hw.LevelDiagram('He', '1Po', terms=['1S', '1Po', '3S'], count=2, partner=('1S', 0))",
        False,
    ),
    "sliders": (
        "hw.LevelDiagram('He', sliders=['charge 3'], slider_values={'charge 3': 1.4})",
        False,
    ),
    "fit": (HCL, False),
    "efimov": ("hw.LevelDiagram('He trimer', count=2, sweep='strength')", True),
    "spectrum": ("hw.SpectrumPlot('He', '1S', line=0)", False),
    "harmonics": ("hw.HarmonicTable(hw.System.named('He'), K_max=8, L=0)", False),
    "weights": ("hw.WeightDiagram(6, K=2, steps=(-1, -2, -3, -1))", True),
    "matrix": ("hw.MatrixView('He', K_max=14)", True),
    "eigenphases": (
        "hw.EigenphasePlot('He', energy=-0.776, channel=1, R=4, scattering=True)",
        True,
    ),
    "line": ("hw.EigenphasePlot('He on a line', energy=-1.062)", False),
    "explorer": ("hw.Explorer('Ps-', page='eigenphases')", False),
}


def take(server, path, cell, dark):
    with server.open("import hyperwidgets as hw", cell, dark=dark, height=HEIGHT) as page:
        page.set_default_timeout(600_000)  # ms; a sweep takes minutes
        command(page, "application:toggle-left-area")
        settle(page)
        page.wait_for_timeout(1500)
        box = page.locator(".hw-view").first.bounding_box()
        if path.stem == "figure-1":
            frame = page.locator(".hw-frame").last.bounding_box()
            box["height"] = frame["y"] + frame["height"] - box["y"] - 6
        elif path.stem in ("sliders", "fit"):
            box["height"] = page.locator(".hw-small").bounding_box()["y"] - box["y"] - 6
        margin = {"x": -4, "y": -3, "width": 8, "height": 8}
        clip = {key: box[key] + margin[key] for key in margin}
        assert 0 <= clip["y"] <= HEIGHT - clip["height"], f"{path.stem} does not fit the window"
        page.screenshot(path=path, clip=clip)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(PICTURES)}; by default, all")
    parser.add_argument("--to", type=Path, default=Path(__file__).with_name("images"))
    arguments = parser.parse_args()
    arguments.to.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        jupyter(browser, Path(folder)) as server,
    ):
        for name in arguments.names or PICTURES:
            take(server, arguments.to / f"{name}.png", *PICTURES[name])
