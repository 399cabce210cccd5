"""The strip under every widget: its status or progress, Cancel, and the Export drawer."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as w

from .downloads import download_link
from .layout import button, classed, column, note, row, show
from .tasks import Task
from .text import html_text

Exports = Mapping[str, tuple[str, Callable[[], bytes | str]]]
"""A button's text, with the name of its file and a function that makes the content."""


class Footer:
    """Shows what a widget is doing, or why it refused."""

    def __init__(self) -> None:
        self.message = w.HTML(_dom_classes=["hw-status", "hw-grow"])
        self.stop = button("Cancel")
        self.export = w.ToggleButton(description="Export", tooltip="Python code, figure and data")
        self.box = classed(row(self.message, self.stop, self.export), "hw-footer")
        show(self.stop, False)

    def draw(self, status: str, is_problem: bool, tasks: Sequence[Task]) -> None:
        """Show the status sentence, and the progress of the first running task."""
        running = [task for task in tasks if task.slow]
        paused = any(task.resumable for task in tasks)
        parts = []
        if status:
            kind = 'class="hw-problem" role="alert"' if is_problem else 'role="status"'
            parts.append(f"<div {kind}>{html_text(status)}</div>")
        if running:
            description, fraction = running[0].progress
            value = "" if fraction is None else f' value="{fraction:.2f}"'
            parts.append(f"<div><progress{value}></progress>{html_text(description)}…</div>")
        elif paused:
            parts.append("<div>Cancelled. Anything faded belongs to earlier settings.</div>")
        self.message.value = "".join(parts)
        self.stop.description = "Resume" if paused and not running else "Cancel"
        show(self.stop, bool(running) or paused)


class Drawer:
    """The line of Python, and a button for each file that the widget can give."""

    def __init__(self, labels: Sequence[str], on: Callable[..., Any], make: Callable[[str], None]):
        self._code, self._link = w.HTML(), w.HTML()
        buttons = [button(label) for label in labels]
        for choice in buttons:
            on(choice, lambda label=choice.description: make(label))
        files = row(note("Save as"), *buttons, self._link)
        self.box = classed(column(self._code, files), "hw-drawer")

    def draw(self, code: str) -> None:
        """Show the code of a new state, and withdraw the file of the old one."""
        self._code.value = f'<pre class="hw-code">{html_text(code)}</pre>'
        self._link.value = ""

    def offer(self, name: str, content: bytes | str) -> None:
        """Show the link to a finished file."""
        self._link.value = download_link(name, content)
