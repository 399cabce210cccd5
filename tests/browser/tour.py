"""Every named system on every page of one Explorer, checked against what is known of it."""

import re
import time

import numpy as np

import hyperwidgets as hw
from hyperwidgets.widgets.explorer.pages import PAGES
from hyperwidgets.widgets.tree.vectors import usual_positions
from tests.browser.front_ends import press
from tests.reference import COULOMB_LEVELS

CELL = "import hyperwidgets as hw\nhw.Explorer('Ps')"
GROUND = {name: E for (name, _, _), (E, _) in reversed(COULOMB_LEVELS.items())}
GROUND |= {"H": -0.5, "He+": -2.0, "Ps": -0.25}

_OPEN = ".hw-stage > .hw-view:not(.hw-hidden)"
_REFUSAL = ".hw-explorer > * > .hw-strip .hw-warning"
_STATE = """selector => {
    const view = document.querySelector(selector);
    const shown = [...view?.querySelectorAll('.bqplot path.line') ?? []]
        .filter(line => !line.closest('.hw-hidden, .hw-stale, [style*="display: none"]'));
    return {
        busy: !!view?.classList.contains('hw-busy'),
        cancel: !!view && /Cancel/.test(view.querySelector('.hw-strip').innerText),
        refusal: document.querySelector(
            `.hw-explorer > * > .hw-strip .hw-warning, ${selector} .hw-problem`
        )?.innerText ?? '',
        lines: shown.map(line => line.getAttribute('d') ?? ''),
        ticks: [...view?.querySelectorAll('.hw-chart .tick text') ?? []].map(t => t.textContent),
        text: view?.innerText ?? '',
    };
}"""
_DRAWN = ("system", "tree", "levels", "eigenphases", "spectrum")


def tour(page, names, patience, *, finished):
    """Yield (system, page, outcome, seconds).

    A page gets `patience` seconds for its first picture or, if `finished`, for its last. One that
    needs longer must show its progress and Cancel.
    """
    explorer = page.locator(".hw-explorer")
    for name in names:
        system = hw.System.named(name)
        explorer.get_by_label("System").first.select_option(label=name)
        for key, entry in PAGES.items():
            start = time.monotonic()
            press(explorer, key.title())
            page.locator(f"{_OPEN}.hw-{entry.view_class._name}, {_REFUSAL}").wait_for()
            state = _awaited(page, key, start + patience, finished)
            seconds = time.monotonic() - start
            yield name, key, _checked(system, key, state), seconds
            if state["cancel"]:
                page.locator(f"{_OPEN} .hw-strip .widget-button").dispatch_event("click")
        press(explorer, "Tree")
        page.locator(f"{_OPEN}.hw-tree").wait_for()
    assert not page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').all_inner_texts()


def _awaited(page, key, deadline, finished):
    while True:
        page.wait_for_timeout(150)
        state = page.evaluate(_STATE, _OPEN)
        is_drawn = key not in _DRAWN or any(state["lines"]) or "No level" in state["text"]
        is_done = is_drawn and not (state["busy"] and (finished or key not in _DRAWN[2:]))
        if state["refusal"] or is_done or (state["cancel"] and time.monotonic() > deadline):
            return state | {"drawn": is_done or (is_drawn and key in _DRAWN[2:])}
        assert time.monotonic() < deadline + 60, f"{key} shows no picture and no progress"


def _checked(system, key, state):
    where, text = f"{system.name}, {key}", state["text"]
    assert "no fault of your entry" not in state["refusal"] + text, where
    assert not re.search("NaN|null|Infinity", "".join(state["lines"])), where
    if state["refusal"]:
        has_no_harmonics = system.by_j and len(system.particles) == 2
        refusing = ("matrices", "eigenphases") if has_no_harmonics else ("spectrum",)
        assert key in refusing, (where, state["refusal"])
        return "refused"
    if not state["drawn"]:
        return "in progress"
    if key == "levels" and not state["busy"]:  # bqplot's own labels would be 0, 1 and -0.5
        assert not any(tick.startswith("-") for tick in state["ticks"]), where
        assert re.search("[A-Zeo⁺⁻]", state["ticks"][0]), where
    if key == "tree":
        assert abs(_number(r"Hyper-radius R = (\S+),", text) / _radius(system) - 1) < 1e-3, where
    if key == "harmonics":
        counts = np.cumsum([hw.count_harmonics(system.dimension, K) for K in range(5)])
        assert _number(r"· ([\d,]+) rows", text) in counts[[2, 4]], where
    if key == "levels" and system.name in GROUND and (found := re.search(r" 0\t(−[\d.]+)", text)):
        allowed = (2e-7 if system.dimension < 9 else 1e-4) if "Converged" in text else 0.1
        assert abs(float(found[1].replace("−", "-")) / GROUND[system.name] - 1) < allowed, where
    if key == "eigenphases" or (key == "spectrum" and not state["busy"]):  # its axes come first
        assert max(line.count("L") for line in state["lines"]) > 4, where
    return (
        "first picture" if state["busy"] else "not converged" if "Not conv" in text else "finished"
    )


def _number(pattern, text):
    found = re.search(pattern, text)
    assert found, text
    return float(found[1].replace(",", ""))


def _radius(system):
    """sqrt(sum m (r - centre)^2), without any Jacobi vector."""
    masses = np.minimum(system.masses, 1e12)
    r = usual_positions(system)
    return np.sqrt(masses @ ((r - masses @ r / masses.sum()) ** 2).sum(axis=1))
