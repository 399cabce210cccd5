"""Boxes and controls in the common look. Rows wrap, so nothing is cut off in a narrow window."""

from collections.abc import Sequence
from typing import Any, TypeVar

import ipywidgets as w

W = TypeVar("W")

_being_set: list[Any] = []


def classed(widget: W, *classes: str) -> W:
    """`widget`, with CSS classes added."""
    for name in classes:
        widget.add_class(name)  # type: ignore[attr-defined]
    return widget


def row(*children: w.Widget) -> w.Box:
    """Controls side by side."""
    return w.Box(children, _dom_classes=["hw-row"])


def column(*children: w.Widget) -> w.Box:
    """Widgets one above another."""
    return w.Box(children, _dom_classes=["hw-column"])


def panels(*children: w.Widget) -> w.Box:
    """Panels of equal width, which stack when each would get less than 330 pixels."""
    return w.Box(children, _dom_classes=["hw-panels"])


def heading(text: str = "") -> w.HTML:
    """A panel's title, as HTML."""
    return w.HTML(text, _dom_classes=["hw-heading"])


def note(text: str = "") -> w.HTML:
    """A quiet hint or caption, as HTML."""
    return w.HTML(text, _dom_classes=["hw-note"])


def quiet(text: str) -> str:
    """HTML for a hint that follows a title."""
    return f'<span class="hw-quiet">· {text}</span>'


def labelled(title: str, *children: w.Widget) -> w.Box:
    """A panel under a fixed title."""
    return column(heading(title), *children)


def entry(description: str, pixels: int, tooltip: str = "") -> w.Text:
    """A text box that reports on Enter, or when it is left."""
    return sized(w.Text(description=description, continuous_update=False, tooltip=tooltip), pixels)


def number_box(description: str, pixels: int, tooltip: str = "") -> w.FloatText:
    """A box for any real number."""
    return sized(w.FloatText(description=description, tooltip=tooltip), pixels)


def checkbox(description: str, tooltip: str = "") -> w.Checkbox:
    """A box to tick, with its text after it."""
    return w.Checkbox(description=description, indent=False, tooltip=tooltip)


def button(text: str, tooltip: str = "", *, primary: bool = False) -> w.Button:
    """A button as wide as its text. It has no icon, because Voila fetches icons from the web."""
    return w.Button(description=text, tooltip=tooltip, button_style="primary" if primary else "")


def sized(control: W, pixels: int) -> W:
    """`control` at a fixed width, its description included."""
    control.layout.width = f"{pixels}px"  # type: ignore[attr-defined]
    return control


def show(widget: Any, visible: bool) -> None:
    """Show or hide a widget."""
    mark_class(widget, "hw-hidden", not visible)


def is_hidden(widget: Any) -> bool:
    """Whether `show` has hidden this very widget."""
    return "hw-hidden" in getattr(widget, "_dom_classes", ())


def mark_class(widget: Any, name: str, present: bool) -> None:
    """Add or remove a CSS class."""
    (widget.add_class if present else widget.remove_class)(name)


def set_quietly(control: w.Widget, **traits: Any) -> None:
    """Update a control, in the order given, without it counting as a user's entry."""
    _being_set.append(control)
    try:
        with control.hold_sync():
            for name, value in traits.items():
                setattr(control, name, value)
    finally:
        _being_set.remove(control)


def choose(control: w.Widget, options: Sequence[tuple[str, Any]], value: Any) -> None:
    """Give a list its (label, value) options and its value, quietly."""
    changed = {} if tuple(options) == tuple(control.options) else {"options": tuple(options)}
    set_quietly(control, **changed, value=value)


def is_quiet(control: w.Widget) -> bool:
    """Whether a control's present change comes from `set_quietly`."""
    return control in _being_set
