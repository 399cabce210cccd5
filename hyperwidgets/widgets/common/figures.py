"""Matplotlib figures, made without pyplot so that they touch no global state."""

import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from .palette import SIGNED
from .text import figure_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRINT_DPI = 300
_PREVIEW_DPI = 90
_CAPTION_WIDTH = 108  # characters


def blank_figure(inches: tuple[float, float]) -> "Figure":
    """An empty white figure that lays itself out."""
    from matplotlib.figure import Figure  # slow to import, and a live widget does not need it

    return Figure(figsize=inches, layout="constrained", facecolor="white")


def signed_colormap() -> Any:
    """The colours of negative, zero and positive values, as on screen."""
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("signed", SIGNED, N=255)


def plot_panels(figure: "Figure", plots: Sequence[Callable[[Any], None]], caption: str) -> None:
    """Call each of `plots` with axes of its own, two to a row, above a small caption."""
    columns = min(len(plots), 2)
    rows = -(-len(plots) // columns)
    figure.set_size_inches(7.0, 3.1 * rows + 0.4)
    for number, plot in enumerate(plots, 1):
        plot(figure.add_subplot(rows, columns, number))
    lines = [textwrap.fill(line, _CAPTION_WIDTH) for line in caption.splitlines()]
    figure.supxlabel(figure_text("\n".join(lines)), size=7.5, color="0.3")


def figure_bytes(figure: "Figure", extension: str, dpi: int = PRINT_DPI) -> bytes:
    """A figure as the content of a "pdf", "svg" or "png" file."""
    file = io.BytesIO()
    figure.savefig(file, format=extension, dpi=dpi)
    return file.getvalue()


def preview_png(figure: "Figure") -> bytes:
    """A PNG with a palette, a third of the usual size, to be stored in a notebook."""
    from PIL import Image  # comes with matplotlib

    # A name in a script that matplotlib's font lacks is still right in the live widget.
    warnings.filterwarnings("ignore", "Glyph .* missing", module=__name__)
    image = Image.open(io.BytesIO(figure_bytes(figure, "png", _PREVIEW_DPI))).convert("RGB")
    file = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(file, "png", optimize=True)
    return file.getvalue()
