"""Matplotlib figures, made without pyplot so that they touch no global state."""

import io
import warnings
from typing import TYPE_CHECKING, Any

from .palette import SIGNED, channel_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRINT_DPI = 300
_PREVIEW_DPI = 90


def blank_figure(inches: tuple[float, float]) -> "Figure":
    """An empty white figure that lays itself out."""
    from matplotlib.figure import Figure  # slow to import, and a live widget does not need it

    return Figure(figsize=inches, layout="constrained", facecolor="white")


def signed_colormap() -> Any:
    """The colours of negative, zero and positive values, as on screen."""
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("signed", SIGNED, N=255)


def plot_channels(axes: Any, x: Any, curves: Any, **style: Any) -> None:
    """Curves in the channels' colours and dashes, over one x or over an x for each."""
    for index, curve in enumerate(curves):
        own = channel_style(index)
        axes.plot(
            x[index] if x.ndim > 1 else x, curve, color=own.colour, dashes=own.dashes, **style
        )


def figure_bytes(figure: "Figure", extension: str, dpi: int = PRINT_DPI) -> bytes:
    """A figure as the content of a "pdf", "svg" or "png" file."""
    file = io.BytesIO()
    figure.savefig(file, format=extension, dpi=dpi)
    return file.getvalue()


def preview_png(figure: "Figure") -> bytes:
    """A PNG with a palette, a third of the usual size, to be stored in a notebook."""
    from PIL import Image  # comes with matplotlib

    with warnings.catch_warnings():
        # A name in a script that matplotlib's font lacks is still right in the live widget.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        image = Image.open(io.BytesIO(figure_bytes(figure, "png", _PREVIEW_DPI))).convert("RGB")
    file = io.BytesIO()
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(file, "png", optimize=True)
    return file.getvalue()
