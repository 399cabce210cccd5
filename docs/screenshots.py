"""Takes the pictures in docs/images, in JupyterLab at 1280 pixels with the file browser open.

Names after the command choose some of them.
"""

import sys
import tempfile
from pathlib import Path

from tests.browser.front_ends import chromium, jupyter, settle

IMAGES = Path(__file__).with_name("images")

# A picture's name, with its cell and whether the theme is dark.
PICTURES = {
    "figure-1": ("hw.EigenphasePlot('He', energy=-0.77226, pinned=-0.80901)", False),
    "tree": ("hw.TreeEditor('water')", False),
    "system": ("hw.SystemEditor('Ar trimer')", False),
    "levels": (
        "hw.LevelDiagram('He', '1Po', terms=['1S', '1Po', '3S'], count=2, partner=('1S', 0))",
        False,
    ),
    "efimov": ("hw.LevelDiagram('He trimer', count=2, sweep='strength')", True),
    "spectrum": ("hw.SpectrumPlot('He', '1S', line=0)", False),
    "harmonics": ("hw.HarmonicTable(hw.System.named('He'), K_max=8, L=0)", False),
    "weights": ("hw.WeightDiagram(6, K=2, steps=(-1, -2, -3, -1))", True),
    "matrix": ("hw.MatrixView('He', K_max=14)", True),
    "eigenphases": (
        "hw.EigenphasePlot('He', energy=-0.776, channel=1, R=4, scattering=True)",
        True,
    ),
    "explorer": ("hw.Explorer('Ps-', page='eigenphases')", False),
}


def take(server, name, cell, dark):
    with server.open("import hyperwidgets as hw", cell, dark=dark) as page:
        page.set_default_timeout(600_000)  # ms; a sweep takes minutes
        settle(page)
        page.wait_for_timeout(1500)
        box = page.locator(".hw-view").first.bounding_box()
        if name == "figure-1":
            frame = page.locator(".hw-frame").last.bounding_box()
            box["height"] = frame["y"] + frame["height"] - box["y"] - 6
        margin = {"x": -4, "y": -3, "width": 8, "height": 8}
        clip = {key: box[key] + margin[key] for key in margin}
        page.screenshot(path=IMAGES / f"{name}.png", clip=clip)


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        jupyter(browser, Path(folder)) as server,
    ):
        for name in sys.argv[1:] or PICTURES:
            take(server, name, *PICTURES[name])
