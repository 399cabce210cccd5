"""The strip under a widget's first controls: its status or progress, Cancel, and Export."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as w

from .downloads import download_link
from .layout import button, classed, column, note, row, show
from .tasks import Task
from .text import html_text

Exports = Mapping[str, tuple[str, Callable[[], bytes | str]]]
"""A button's text, with the name of its file and a function that makes the content."""


class Strip:
    """Shows what a widget is doing. At rest it shows `summary`, which is HTML."""

    def __init__(self) -> None:
        self.summary = ""
        self._message = w.HTML(_dom_classes=["hw-status", "hw-grow"])
        self.stop = button("Cancel")
        self.export = w.ToggleButton(description="Export", tooltip="Python code, figure and data")
        self.box = column(classed(row(self._message, self.stop, self.export), "hw-strip"))
        show(self.stop, False)

    def draw(self, notice: str, tasks: Sequence[Task]) -> None:
        """Show a notice in HTML, and the progress of the first running task."""
        running = [task for task in tasks if task.slow]
        paused = any(task.resumable for task in tasks)
        progress = ""
        if running:
            progress = progress_html(running[0])
        elif paused:
            progress = "<div>Cancelled. What is faded or missing has not been computed.</div>"
        self._message.value = notice + progress or self.summary
        self.stop.description = "Resume" if paused and not running else "Cancel"
        show(self.stop, bool(running) or paused)


def progress_html(task: Task, place: str = "") -> str:
    """A bar, and what a running task is doing."""
    description, fraction = task.progress
    value = "" if fraction is None else f' value="{fraction:.2f}"'
    stage = "Not final yet. " if task.current else ""
    return f"<div><progress{value}></progress>{html_text(place + stage + description)}…</div>"


class Drawer:
    """The Python code, and a button for each file that the widget can give."""

    def __init__(self, labels: Sequence[str], on: Callable[..., Any], make: Callable[[str], None]):
        self._code, self._link = w.HTML(), w.HTML()
        buttons = [button(label) for label in labels]
        for choice in buttons:
            on(choice, lambda label=choice.description: make(label))
        files = row(note("Save as"), *buttons, self._link)
        self.box = classed(column(self._code, files), "hw-drawer")

    def draw(self, code: str) -> None:
        """Show the code of a new state, and withdraw the file of the old one."""
        self._code.value = code_html(code)
        self._link.value = ""

    def offer(self, name: str, content: bytes | str) -> None:
        """Show the link to a finished file."""
        self._link.value = download_link(name, content)


def code_html(code: str) -> str:
    """Python, to be selected with one click."""
    return f'<pre class="hw-code">{html_text(code)}</pre>'
