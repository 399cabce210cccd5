"""Whether a result rests on the plateau at which a table is held below its first row.

The measure is the first-order effect of continuing the table's wall inward in its place.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..model.forces import pair_force
from ..model.functions import unmarked, with_breaks
from ..model.potentials import Tabulated
from ..model.remarks import collecting, flag_unconverged
from ..model.survey.survey import Survey
from ..model.system import System, distinct_waves
from ..radial.collisions import RadialCollisions
from ..radial.equations import RadialEquations
from ..radial.levels import RadialLevels
from ..radial.quadrature import GaussRule
from ..representations.registry import representation_of

# Even an infinite wall moves a level by only four times the plateau's height times its share there.
_MOST_RISE = 4.0
_PANELS, _POINTS = 32, 8


@dataclass(frozen=True)
class Plateau:
    """That of one table."""

    table: Tabulated

    @staticmethod
    def of(survey: Survey | None) -> "Plateau | None":
        """None unless the surveyed function is a table that has one."""
        function = unmarked(getattr(survey and survey.function, "function", None))
        return Plateau(function) if isinstance(function, Tabulated) and function.plateau else None

    @property
    def doubt(self) -> Callable[[np.ndarray], np.ndarray]:
        """How far V(r) may lie from the plateau, as far as that can matter."""
        table, continued = self.table, replace(self.table, wall="continued")
        most = _MOST_RISE * np.ptp(table.V)
        return with_breaks(lambda r: abs(continued(r) - table(r)).clip(0, most), [table.plateau])

    def rule(self) -> tuple[np.ndarray, np.ndarray]:
        """Radii on the plateau, and their weights times the `doubt`."""
        r, weights = GaussRule.of(_POINTS).on(np.linspace(0, self.table.plateau, _PANELS + 1))
        return r.ravel(), weights.ravel() * self.doubt(r.ravel())


def flag_levels(result: xr.Dataset, system: System, tolerance: np.ndarray) -> None:
    """For the levels of any representation that has tables among its forces."""
    found = [
        (pair, plateau, force.core)
        for pair in system.pairs
        for force in (pair_force(system, pair, wave) for wave in distinct_waves(system, pair))
        if (plateau := Plateau.of(force.own))
    ]
    shifts = np.zeros((len(found), result.sizes["state"]))
    for shift, (pair, plateau, core) in zip(shifts, found, strict=True):
        if core < plateau.table.plateau:
            with collecting():  # this mean is not the user's own
                shift += representation_of(result).states(result).mean(pair, plateau.doubt)[-1]
    if found:
        worst = found[np.nan_to_num(shifts).max(axis=1).argmax()][1]
        _flag(result, worst, shifts.sum(axis=0), tolerance)


def flag_radial_levels(
    result: xr.Dataset, equations: RadialEquations, levels: RadialLevels, tolerance: np.ndarray
) -> None:
    """For the levels of a `RadialSystem`."""
    if plateau := Plateau.of(equations.survey):
        r, weights = plateau.rule()
        u = levels.grid.interpolate(levels.u[..., 0].T, r)
        _flag(result, plateau, weights @ u**2, tolerance)


def flag_phases(
    result: xr.Dataset, model: RadialCollisions, energies: np.ndarray, tolerance: float
) -> None:
    """For a collision of two bodies, whose phase moves by pi times the mean in the continuum."""
    plateau = Plateau.of(model.equations.survey)
    if plateau is None:
        return
    r, weights = plateau.rule()
    waves = (model.continuum(energy, r)[:, 0, 0] for energy in energies.tolist())
    feels = np.array([np.pi * weights @ abs(u) ** 2 for u in waves]) > tolerance
    result["feels_plateau"] = "energy", feels
    if feels.any():
        where = f"From energy={energies[feels].min():.6g} the phase rests on a guess."
        flag_unconverged(result, f"{where} {plateau.table.plateau_remark}")


def _flag(result: xr.Dataset, plateau: Plateau, shifts: np.ndarray, tolerance: np.ndarray) -> None:
    feels = (shifts > tolerance) & result.bound.values
    result["feels_plateau"] = "state", feels
    if feels.any():
        n = feels.argmax()
        flag_unconverged(
            result,
            f"state {n} rests on a guess, which may move it by {shifts[n]:.1g} "
            f"{result.energy.units}. {plateau.table.plateau_remark}",
        )
