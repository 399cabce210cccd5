"""From a gesture to the painted frame in JupyterLab, and what 500 gestures leave behind."""

import gc
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from ipywidgets.widgets import widget as base

import hyperwidgets as hw
from tests.browser.front_ends import centre, chromium, command, drag, jupyter, press, settle
from tests.widgets.walk import random_walk

from .measure import table, verdict

REPEATS = 21
# xarray imports Dask if it finds it. The checks install Dask, but ./run and Binder do not.
START = "import sys; sys.modules['dask'] = None\nimport hyperwidgets as hw"

# The clock runs from the input event until the frame after the watched text has changed.
_ARM = """([event, selector, attribute]) => {
    const read = () => {
        const part = document.querySelector(selector);
        return part && (attribute ? part.getAttribute(attribute) : part.textContent);
    };
    const before = read();
    window.elapsed = new Promise(resolve => addEventListener(event, ({timeStamp}) => {
        const look = () => read() === before
            ? requestAnimationFrame(look)
            : setTimeout(() => resolve(performance.now() - timeStamp));
        look();
    }, {once: true, capture: true}));
}"""


def timed(page, gesture, event, selector, attribute=None):
    page.evaluate(_ARM, [event, selector, attribute])
    gesture()
    milliseconds = page.evaluate("window.elapsed")
    page.wait_for_timeout(400)
    return milliseconds


def gestures(server):
    def swap():
        discs = page.locator(".hw-branches .dot")
        drag(page, centre(discs.nth(0)), centre(discs.nth(2)), release=False)
        page.wait_for_timeout(200)
        page.mouse.up()

    def step():
        page.locator(".hw-eigenphases .noUi-handle").press("ArrowLeft")

    cases = [
        ("Tree edit", "hw.TreeEditor('He')", swap, "mouseup", ".hw-space path.line", "d"),
        (
            "Table page, of 118,910 rows",
            "hw.HarmonicTable('((1,2),3)', K_max=21, page=5000)",
            lambda: press(page, "Next ›"),
            "click",
            ".hw-rows tbody",
        ),
        ("Energy step", "hw.EigenphasePlot('He')", step, "keydown", ".hw-frame #curve2", "d"),
    ]
    for name, cell, *gesture in cases:
        with server.open(START, cell) as page:
            settle(page)
            page.wait_for_timeout(2000)
            median = np.median([timed(page, *gesture) for _ in range(REPEATS)])
        yield name, f"{median:.0f} ms", "< 150 ms", verdict(median < 150)


def first_picture(server, name, setup):
    times = []
    for _ in range(3):
        with server.open(setup, "hw.Explorer('He')", run=False) as page:
            command(page, "notebook:run-cell-and-select-next")
            page.wait_for_timeout(5000)
            run = lambda: page.keyboard.press("Control+Enter")  # noqa: E731
            times.append(timed(page, run, "keydown", ".hw-branches .dot[d]", "d") / 1000)
    median = np.median(times)
    return name, f"{median:.1f} s", "< 2 s", verdict(median < 2)


def in_the_browser():
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        jupyter(browser, Path(folder)) as server,
    ):
        yield from gestures(server)
        yield first_picture(server, "Explorer's first picture, new kernel", START)
        loaded = f"{START}\nhw.Explorer;"
        yield first_picture(server, "The same, with its libraries imported", loaded)


def leftovers():
    cases = {
        "TreeEditor": lambda: hw.TreeEditor("He"),
        "HarmonicTable": hw.HarmonicTable,
        "WeightDiagram": hw.WeightDiagram,
        "MatrixView": hw.MatrixView,
        "EigenphasePlot": lambda: hw.EigenphasePlot("Volkov 3", K_max=8, pinned=-3),
    }
    skip = ["System", "Export", "Play", "phase shift"]
    for name, make in cases.items():
        tracemalloc.start()
        view, counts, sizes = make(), [], []
        for _ in range(2):  # the first 500 fill the library's caches, which are bounded
            random_walk(view, 500, skip=skip)
            gc.collect()
            counts.append(len(base._instances))
            sizes.append(tracemalloc.get_traced_memory()[0] / 1e6)
        tracemalloc.stop()
        view.close()
        yield name, counts[1] - counts[0], f"{sizes[1] - sizes[0]:+.1f} MB"


if __name__ == "__main__":
    table(
        "In JupyterLab (medians)",
        ("Gesture", "To the painted frame", "Target", ""),
        in_the_browser(),
    )
    table("After a further 500 random gestures", ("Widget", "New widgets", "Memory"), leftovers())
