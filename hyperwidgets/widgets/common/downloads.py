"""Offering a file through a link that holds its content, which every front end can save."""

import base64
import html
import mimetypes

_LARGEST = 30e6  # bytes; the link travels through the kernel's socket in one message


def download_link(name: str, content: bytes | str) -> str:
    """HTML for a link that saves `content` under `name`."""
    data = content.encode() if isinstance(content, str) else content
    if len(data) > _LARGEST:
        raise ValueError(
            f"{name} would take {len(data) / 1e6:.0f} MB, and a download can take "
            f"{_LARGEST / 1e6:.0f} MB. Narrow the selection, or call hw.save on the widget's data."
        )
    kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
    address, name = f"data:{kind};base64,{base64.b64encode(data).decode()}", html.escape(name)
    return (
        f'<a class="hw-download" download="{name}" href="{address}">'
        f"Download {name} ({max(1, round(len(data) / 1000)):,} kB)</a>"
    )
