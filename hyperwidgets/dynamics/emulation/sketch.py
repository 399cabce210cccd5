"""A rough family that is quick to train, for a picture that follows a slider.

Besides the levels it gives each state's density in R, from its Ritz vector, and the adiabatic
curves in the channels that the solved states span. So only the curves that matter to them are good.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...model.system import System
from ...representations.registry import harmonics
from ...runtime.checks import Refusal
from ..observables.plane import sketched_plane
from ..requests import EnergyTolerance, Request
from ..table_errors import require_asymptote
from .continuation import LIMIT, SOLVER, Continuation
from .family import Family, Ranges
from .polynomial import Polynomial, through
from .span import Span
from .training import Training, problems_over, solver_of

_TOLERANCE = EnergyTolerance(0.0, 1e-3)  # about a pixel
_USELESS = 0.03  # of the lowest level, as the solver's error; atoms in harmonics miss by more
_DEGREE = 4  # of the curves, as polynomials in the parameters
_K_OF_MANY = 20  # for four or more bodies, or as much of it as is quick
CURVES = 4


class Profile(NamedTuple):
    """At the radii `R`: the `densities` (R, state) in R, and any lowest `curves` (R, curve)."""

    R: np.ndarray
    densities: np.ndarray
    curves: np.ndarray = np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Sketch:
    """The polynomials give the logarithms of the span's anchors, and asinh(curves / `depth`)."""

    _family: Family
    _levels: Continuation
    _span: Span | None  # None if nothing is bound
    _anchors: Polynomial | None = None
    _curves: Polynomial | None = None
    _depth: float = 1.0

    def levels(self, values: Mapping[str, float]) -> xr.Dataset:
        """The result of a family, with no warning."""
        result = self._family(values)
        result.attrs.pop("warning", None)
        return result

    def profile(self, values: Mapping[str, float]) -> Profile | None:
        if self._span is None or self._anchors is None or self._curves is None:
            return None
        x = self._x(values)
        anchors = np.exp(self._anchors(x)[0])
        R, densities = self._span.densities(self._levels.vectors(x)[0], anchors)
        return Profile(R, densities, self._depth * np.sinh(self._curves(x)[0]))

    def plane(
        self, system: System, values: Mapping[str, float], state: int, R_max: float
    ) -> xr.Dataset | None:
        """A rough `jacobi_plane` of the `system` that has these values."""
        if self._span is None or self._anchors is None or not self._span.has_values:
            return None
        x = self._x(values)
        vector, anchors = self._levels.vectors(x)[0][:, state], np.exp(self._anchors(x)[0])
        return sketched_plane(system, partial(self._span.on_line, system, vector, anchors), R_max)

    def _x(self, values: Mapping[str, float]) -> np.ndarray:
        ranges = Ranges(self._family.over)
        return np.transpose([ranges.x_of(name, np.array([values[name]])) for name in ranges])


def sketches(
    system: System, term: str, over: Mapping[str, tuple[float, float]], count: int, **cutoffs: Any
) -> Iterator[Sketch]:
    """Yield ever better sketches. The arguments are those of `emulate`."""
    require_asymptote(system)
    request, ranges = Request.of("levels", system, term, **cutoffs), Ranges(over)
    if len(system.particles) > 3 and not request.has_cutoff:
        solver_of(request.problem, request.representation)  # which may refuse
        K_max = harmonics().quick_cutoff(system, term, _K_OF_MANY)
        request = Request.of("levels", system, term, K_max=K_max)
    problem_at = problems_over(request, ranges)
    training = Training(problem_at, len(ranges), request.representation, count, _TOLERANCE, True)
    attrs = request.result("family", {}, {}, 0).attrs
    for levels, threshold in training.rounds():
        if (levels.solved[SOLVER, :, 0] > _USELESS * abs(levels.solved[LIMIT, :, 0])).any():
            raise Refusal(f"{system.name} converges too slowly in harmonics to be emulated.")
        family = Family(ranges, levels, threshold, _TOLERANCE, system.units.energy, attrs)
        if (span := training.span) is None:
            yield Sketch(family, levels, None)
        else:
            degrees = levels.degrees[levels.degrees.sum(axis=1) <= _DEGREE]
            depth = float(np.nanmax(abs(levels.solved[LIMIT])))
            anchors = through(degrees, lambda x: np.log(training.anchors(x)))
            curves = through(degrees, partial(_flattened_curves, span, depth))
            yield Sketch(family, levels, span, anchors, curves, depth)


def _flattened_curves(span: Span, depth: float, x: np.ndarray) -> np.ndarray:
    """A polynomial can follow these into a hard core."""
    return np.arcsinh(span.curves[tuple(x)][:, :CURVES] / depth)
