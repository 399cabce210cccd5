"""Gestures without a browser, and a seeded random walk over all of a widget's controls."""

import html
import random
import re
import time
from datetime import datetime

import bqplot as bq
import ipywidgets as w
import numpy as np

from hyperwidgets.widgets.common.frame.jobs import SCREEN

HOSTILE_NAMES = ("<b>x</b>", "$_{", "=1+1")
_ENTRIES = ("", "0", "1", "2", "3", "-1", "0.5", "inf", "nan", "1e400", "x", "((1,2),3)", "((1,1)")
PYTHON = re.compile(r"\b(hw|np)\.\w|\b[a-z]{3,}=|\b[A-Za-z]+_(max|min|scale|range|error)\b|`\w+`")
"""A call or an argument, which no message in a widget should name."""


def visible(widget):
    """The widgets and marks that a user can reach."""
    classes = getattr(widget, "_dom_classes", ())
    hidden = "hw-hidden" in classes or (isinstance(widget, w.HTML) and "<style>" in widget.value)
    if hidden or "hw-stale" in classes or getattr(widget, "disabled", False):
        return
    yield widget
    for child in (*getattr(widget, "children", ()), *getattr(widget, "marks", ())):
        yield from visible(child)


def control(view, description):
    """The one reachable control with this description."""
    (found,) = (c for c in visible(view) if getattr(c, "description", None) == description)
    return found


def shown_html(view):
    """All the HTML that a user can see."""
    return "".join(c.value for c in visible(view) if isinstance(c, w.HTML))


def shown_text(view):
    """All that a user can read, but for code that is offered as such, and a force's numbers."""
    text = html.unescape(re.sub(r"(?s)<pre.*?</pre>|<[^>]*>", " ", shown_html(view)))
    return re.sub(r"\(\w+=[^()]*[)…]|(central|tensor|spin_orbit)=", "", text)


def drag(mark, index, x, y):
    """Drag a Scatter's point with the browser's messages: the drop, then the dropped position."""
    start = {"x": float(mark.x[index]), "y": float(mark.y[index])}
    moved_x, moved_y = np.array(mark.x, dtype=float), np.array(mark.y, dtype=float)
    moved_x[index], moved_y[index] = x, y
    end = {"x": float(x), "y": float(y)}
    for event, point in (("drag_start", start), ("drag", end), ("drag_end", end)):
        message = {"event": event, "index": index, "point": point, "origin": start}
        mark._handle_custom_msg(message, [])
    mark.x, mark.y = moved_x, moved_y


def click(mark, **data):
    """Click an element: `index=` names a Scatter's point."""
    mark._handle_custom_msg({"event": "element_click", "data": data}, [])


def upload(view, description, content, name="file.txt"):
    """Hand a file to an upload button, as the browser does."""
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    control(view, description).value = [file | {"last_modified": datetime.now()}]


def click_at(panel, x, y):
    """Click the background of a panel's figure, as the browser reports it."""
    catcher = panel
    if not isinstance(panel, bq.Mark):
        catcher, chart = panel._figure.widget.marks[-1], panel._figure.chart
        x, y = chart.x.share(chart.x.place(x)), chart.y.share(chart.y.place(y))
    with catcher.hold_trait_notifications():
        catcher.x, catcher.y = [*catcher.x, x], [*catcher.y, y]


def random_walk(view, steps=100, seed=0, *, skip=(), extra=(), waits=True):
    """Work random controls, except those whose description is in `skip`.

    `extra` holds functions of a `random.Random`, for gestures that no control stands for. Unless
    it `waits` for each picture, the next gesture comes at any moment of the work.
    Returns the set of controls that were used.
    """
    rng, used = random.Random(seed), set()
    for _ in range(steps):
        with SCREEN:  # or a result could change a control between its choice and its use
            choices = [
                (widget, action)
                for widget in visible(view)
                if getattr(widget, "description", None) not in skip
                for action in _actions(widget)
            ]
            choices += [(f, lambda f, rng: f(rng)) for f in extra]
            widget, action = rng.choice(choices)
            action(widget, rng)
        used.add(widget)
        if waits:
            view.wait(timeout=60)
        else:
            time.sleep(rng.choice([0, 0, 0.002, 0.02]))
        assert not PYTHON.search(shown_text(view)), shown_text(view)
    view.wait(timeout=60)
    return used


def twin(view):
    """A new widget with the same settings."""
    settings = view.settings(*view.setting_names())
    first = next(n for n in ("system", "tree", "dimension") if settings.get(n) is not None)
    fresh = type(view)(settings.pop(first), **settings)
    fresh.wait()
    return fresh


def shown_values(view, skip=()):
    """What each reachable control shows. Sliders are left out: their ranges depend on the past."""
    kinds = w.Text, w.FloatText, w.IntText, w.Checkbox, w.Dropdown, w.RadioButtons
    controls = (c for c in visible(view) if isinstance(c, kinds) and c.description not in skip)
    return [(c.description, c.value) for c in controls]


def shown_points(view):
    """The coordinates of all that is drawn, mark by mark."""
    marks = [mark for mark in visible(view) if isinstance(mark, bq.Mark) and mark.visible]
    marks = [mark for mark in marks if mark.interactions.get("click") != "add" and np.size(mark.x)]
    return [np.r_[np.ravel(mark.x), np.ravel(mark.y)].astype(float) for mark in marks]


def _actions(widget):
    if isinstance(widget, w.Button):
        yield lambda button, _: button.click()
    elif isinstance(widget, w.Checkbox | w.ToggleButton):
        yield lambda box, _: setattr(box, "value", not box.value)
    elif getattr(widget, "options", None):
        yield lambda choices, rng: setattr(choices, "index", rng.randrange(len(choices.options)))
    elif isinstance(widget, w.Text):
        yield lambda box, rng: setattr(box, "value", rng.choice(_ENTRIES + HOSTILE_NAMES))
    elif isinstance(widget, bq.Mark):
        yield from _mark_actions(widget)
    elif hasattr(widget, "step"):
        yield _enter_number


def _enter_number(box, rng):
    if not hasattr(box, "min"):
        value = rng.choice([0, -1, box.value + 1, box.value - 1, box.value / 2])
    else:
        value = rng.choice([box.min, box.max, *(rng.uniform(box.min, box.max) for _ in range(3))])
    box.value = type(box.value)(value)


def _mark_actions(mark):
    if getattr(mark, "enable_move", False) and len(mark.x):
        yield _drag_at_random
    if mark._element_click_handlers.callbacks and len(mark.x):
        yield lambda mark, rng: click(mark, index=rng.randrange(len(mark.x)))
    if mark.interactions.get("click") == "add":
        yield _click_at_random


def _drag_at_random(mark, rng):
    target = rng.randrange(len(mark.x))
    spread = rng.choice([0, 0, 0.1, 2]) * np.ptp(mark.x)
    x, y = (rng.gauss(values[target], spread) for values in (mark.x, mark.y))
    drag(mark, rng.randrange(len(mark.x)), x, y)


def _click_at_random(mark, rng):
    click_at(mark, *(rng.uniform(mark.scales[name].min, mark.scales[name].max) for name in "xy"))
