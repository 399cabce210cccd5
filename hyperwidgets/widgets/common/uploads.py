"""Taking a file from the user, up to a stated size."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as w

from .wiring import Wiring

LARGEST_UPLOAD = 2_000_000  # bytes


def upload_button(wiring: Wiring, text: str, take: Callable[[bytes, str], None]) -> w.FileUpload:
    """A button that calls `take(content, name)`, and keeps no file."""
    control = w.FileUpload(description=text, icon="", tooltip=text)

    def received(files: Any) -> None:
        control.value = ()
        take(_checked(bytes(files[0]["content"]), files[0]["name"]), files[0]["name"])

    entered = wiring.gesture(received, control)
    control.observe(lambda change: change.new and entered(change.new), "value")
    return control


def file_content(path: str | os.PathLike[str]) -> bytes:
    """The content of a file that a script names, under the same limit."""
    with Path(path).expanduser().open("rb") as file:
        return _checked(file.read(LARGEST_UPLOAD + 1), Path(path).name)


def _checked(content: bytes, name: str) -> bytes:
    if len(content) > LARGEST_UPLOAD:
        raise ValueError(
            f"{name} is larger than {LARGEST_UPLOAD / 1e6:g} MB, the most that a widget reads. "
            "Keep fewer rows."
        )
    return content
