"""Collisions of two bodies, and in a `RadialSystem`: one set of radial equations, and no basis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...model.progress import track
from ...model.refinement import PHASE_TOLERANCE
from ...model.remarks import collecting, flag_unconverged
from ...model.schema import describe
from ...model.system import System
from ...model.terms import Term
from ...radial.jost import require_open_channel, scatter
from ...radial.poles import Pole, poles_of
from ...radial.system import RadialSystem
from ...representations.registry import HARMONICS, named
from ..requests import checked_tolerance, rounded_up
from .results import Point, collision_result, phase_gain

NAME = "radial"
_SLOPE_STEP = 1e-5  # of the distance to the nearest threshold


def is_radial(system: object) -> bool:
    """Whether a system's collisions are those of its radial equations."""
    return isinstance(system, RadialSystem) or (
        isinstance(system, System) and len(system.particles) == 2
    )


@dataclass(frozen=True)
class RadialTarget:
    """The equations, with the two particles and their term if they came from a `System`."""

    equations: RadialSystem
    system: System | None
    term: Term | None
    tolerance: float | None
    remark: str

    @staticmethod
    def of(
        system: Any, term: Any, tolerance: float | None, representation: str | None
    ) -> "RadialTarget":
        remark, tolerance = "", checked_tolerance(tolerance)
        if representation not in (None, NAME) and named(representation) is not HARMONICS:
            remark = f"Radial equations need no {representation}, so they were solved directly."
        if isinstance(system, System):
            parsed = Term.parse(term, system)
            equations = RadialSystem._of_pair(system, parsed)
            return RadialTarget(equations, system, parsed, tolerance, remark)
        if term is not None:
            raise ValueError(f"term={term!r} does not apply to a RadialSystem. Leave it out.")
        return RadialTarget(system, None, None, tolerance, remark)

    def thresholds_around(self, energy: float) -> tuple[float, float]:
        """The thresholds next below and above an energy, which must allow a collision."""
        require_open_channel(self.equations, energy)
        thresholds = self.equations.thresholds
        above = min((t for t in thresholds if t > energy), default=np.inf)
        return max(t for t in thresholds if t < energy), above

    def scattering(self, energies: np.ndarray, R_max: float | None) -> xr.Dataset:
        """The result of `hw.scattering`."""
        equations, tolerance = self.equations, self.tolerance or PHASE_TOLERANCE
        points = [self._point(energy) for energy in track(energies, "Energies")]
        labels = {"threshold": equations.thresholds, "l_relative": equations.l}
        weights = 2 * np.array(equations.l) + 1
        result = collision_result(equations.units, energies, points, labels, weights)
        self.described(result, "scattering", "Scattering", tolerance)
        worst = float(result.phase_sum_error.max())
        if not worst <= tolerance:
            flag_unconverged(
                result,
                f"The phases are good only to {worst:.2g} rad. Accept that with "
                f"tolerance={rounded_up(worst):.2g}.",
            )
        return result

    def poles(self, window: tuple[float, float]) -> list[Pole]:
        """Of det S in the window, with their errors."""
        errors = [0.0]

        def determinant(energy: float) -> np.ndarray:
            found = scatter(self.equations, energy)
            errors.append(found.S_error)
            return np.linalg.det(found.S[None])

        pairs = poles_of(determinant, *window)
        spread = [abs(a - b) + max(errors) * (abs(a.imag) + abs(a) * 1e-3) for a, b in pairs]
        return [Pole(fit[0], error * (1 + 1j)) for fit, error in zip(pairs, spread, strict=True)]

    def described(
        self, result: xr.Dataset, kind: str, title: str, tolerance: float, **details: Any
    ) -> xr.Dataset:
        """The result with its attributes."""
        details |= {} if self.system else self.equations._details()
        details |= {"representation": NAME, "tolerance": tolerance}
        title = f"{title} of {self.equations.name} {self.term or ''}".strip()
        describe(result, kind, title, system=self.system, term=self.term, **details)
        flag_unconverged(result, self.remark)
        return result

    def _point(self, energy: float) -> Point:
        found = scatter(self.equations, energy)
        step = _SLOPE_STEP * abs(energy - np.array(self.equations.thresholds)).min()
        with collecting():  # whatever is wrong here has just been said
            below, above = (scatter(self.equations, energy + s).S for s in (-step, step))
        slope = phase_gain(below, above) / (2 * step)
        return Point(
            found.open, found.k, found.S, found.S_error, slope, found.jost_plus, found.jost_minus
        )
