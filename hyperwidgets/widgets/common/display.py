"""Showing a widget in a notebook, together with a picture for readers without a kernel."""

import os
from typing import Any

import ipywidgets as w
from IPython import get_ipython
from IPython.display import display

from ...model.progress import in_background
from .figures import blank_figure


def display_view(view: Any) -> None:
    """Display a widget as early as its reader allows.

    Voila stores nothing, so it needs no picture. A notebook run by a program waits for the
    finished one. A person at a live notebook gets the widget at once, and the picture follows in
    a second output, behind an empty widget: replacing the first output would interrupt a drag.
    """
    if os.environ.get("SERVER_SOFTWARE", "").startswith("voila"):
        display(w.Widget._repr_mimebundle_(view), raw=True)
    elif not _someone_is_watching():
        display(view._repr_mimebundle_(), raw=True)
    else:
        display(w.Widget._repr_mimebundle_(view), raw=True)
        _display_picture_later(view)


def _someone_is_watching() -> bool:
    """Front ends accept `input()` from a cell; nbconvert and nbval do not."""
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and bool(kernel.get_parent().get("content", {}).get("allow_stdin"))


def _display_picture_later(view: Any) -> None:
    empty = {**view._stylesheet._repr_mimebundle_(), "text/plain": ""}
    output = display(empty, raw=True, display_id=True)

    def add_picture() -> None:
        if picture := view._picture():
            output.update({**empty, **picture}, raw=True)

    blank_figure((1, 1))  # two threads that import matplotlib at once can both fail
    in_background(add_picture)
