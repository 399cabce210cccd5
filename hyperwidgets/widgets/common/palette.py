"""One look for each particle and channel, on screen and in saved figures.

The hues are those of Okabe and Ito, which stay apart under the common kinds of colour blindness.
Colour never carries a meaning alone: a particle also has its number, a channel its line style.
"""

from dataclasses import dataclass

BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
ORANGE, SKY, YELLOW, GREY = "#e69f00", "#56b4e9", "#f0e442", "#8c8c8c"

# These follow the front end's theme, so they serve bqplot and CSS but not matplotlib.
INK = "var(--jp-ui-font-color1, black)"
QUIET = "var(--jp-ui-font-color2, grey)"
FAINT = "var(--jp-border-color1, silver)"
PAPER = "var(--jp-layout-color0, white)"

HIGHLIGHT = ORANGE
NEGATIVE, ZERO, POSITIVE = BLUE, "#f7f7f7", VERMILION
SIGNED = (NEGATIVE, ZERO, POSITIVE)

_PARTICLES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, YELLOW, GREY)
_CHANNELS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)  # a yellow line fades on white
_DASHES: tuple[tuple[float, ...], ...] = ((), (5, 1.5), (1, 1.5), (5, 1.5, 1, 1.5))


@dataclass(frozen=True)
class ChannelStyle:
    """How a channel is drawn. `dashes` are lengths in line widths, as matplotlib takes them."""

    colour: str
    dashes: tuple[float, ...]

    def dasharray(self, width: float = 2) -> str:
        """The dashes as an SVG `stroke-dasharray`."""
        return " ".join(f"{length * width:g}" for length in self.dashes) or "none"


def channel_style(index: int) -> ChannelStyle:
    """The style of a channel, counted from 0. Colour and dashes repeat together after 28."""
    return ChannelStyle(
        _CHANNELS[index % len(_CHANNELS)],
        _DASHES[index % len(_DASHES)],
    )


def particle_colour(number: int) -> str:
    """The colour of a particle's disc; particles count from 1."""
    return _PARTICLES[(number - 1) % len(_PARTICLES)]


def particle_ink(number: int) -> str:
    """The colour of the number on a particle's disc."""
    return "white" if particle_colour(number) in (BLUE, VERMILION, GREEN) else "black"


def particle_badge(number: int) -> str:
    """A particle's numbered disc, as HTML."""
    style = f"background:{particle_colour(number)};color:{particle_ink(number)}"
    return f'<span class="hw-badge" style="{style}">{number}</span>'


def channel_badge(index: int) -> str:
    """A short piece of a channel's line, as HTML."""
    style = channel_style(index)
    return (
        f'<svg class="hw-swatch" width="26" height="10"><path d="M0 5H26" stroke="{style.colour}" '
        f'stroke-width="2" stroke-dasharray="{style.dasharray()}"/></svg>'
    )
