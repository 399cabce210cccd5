"""The angular functions that a result stores, and how they look from another tree."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...geometry.tree import JacobiTree
from ...harmonics.coupled.shell import Shell, shell_of
from ...harmonics.structure.basis_spec import BasisSpec
from ...harmonics.structure.coupling import coupled_names
from ...harmonics.structure.layouts import tree_layout
from ...harmonics.structure.tables import distinct, groups
from ...model.progress import track
from ...model.schema import describe, require_kind, system_of
from ...model.system import Pair, System
from ...radial.grid import Grid
from .extrapolation import series_weights
from .frames import pair_rotation
from .hyperangle import Rule


@dataclass(frozen=True)
class Angular:
    """Functions on the sphere, as `columns` over whole shells of coupled harmonics."""

    system: System
    spec: BasisSpec
    columns: np.ndarray

    @staticmethod
    def of(result: xr.Dataset) -> "Angular":
        system = system_of(result)
        layout = tree_layout(system.dimension)
        labels = {name: result[name].values.astype(np.int64) for name in coupled_names(layout)}
        spec = BasisSpec(layout, labels, tree=JacobiTree(result.attrs["tree"]))
        return Angular(system, spec, result.angular.transpose("harmonic", "component").values)

    @property
    def tree(self) -> JacobiTree:
        assert self.spec.tree is not None
        return self.spec.tree

    def rotated(self, rotation: np.ndarray) -> Iterator[tuple[Shell, np.ndarray]]:
        """Each shell, with its part of the columns in the vectors `rotation @ xi`."""
        shells = list(groups(self.spec.labels["K"], self.spec.labels["L"]))
        for (K, L), rows in track(shells, "Changing tree"):
            shell = shell_of(len(rotation), K, L)
            yield shell, shell.transform(rotation, self.columns[rows])

    def pair_density(self, pair: Pair, rule: Rule) -> np.ndarray:
        """Products (point, column, column), integrated over all but the pair's hyperangle."""
        parts = list(self.rotated(pair_rotation(self.system, self.tree, pair)))
        top, degrees = parts[-1][0], np.array([shell.K for shell, _ in parts])
        blocks = [columns[shell.by_last_vector] for shell, columns in parts]
        rest, l = (column[top.by_last_vector] for column in top.outer_degrees)
        width = self.columns.shape[1]
        density = np.zeros((len(rule.sin), width, width))
        step = max(4_000_000 // (len(rule.sin) * max(width, len(degrees))), 1)
        for rows in track([slice(n, n + step) for n in range(0, top.size, step)], "Pair density"):
            samples, kinds = distinct(rest[rows], l[rows])
            shares = np.zeros((len(kinds), len(degrees), width))
            for at, block in enumerate(blocks):
                shares[: len(block[rows]), at] = block[rows]
            factors = rule.factors(rest[rows][samples], l[rows][samples], degrees)
            values = np.ascontiguousarray((factors[kinds].mT @ shares).swapaxes(0, 1))
            density += values.mT @ values
        return density


@dataclass(frozen=True)
class Waves:
    """Bound states: `radial` (stage, state, radius, component) at the cut-offs `stages`."""

    levels: xr.Dataset
    angular: Angular
    radial: np.ndarray
    grid: Grid

    @staticmethod
    def of(levels: xr.Dataset) -> "Waves":
        require_kind(levels, "bound states", source="hw.bound_states")
        radial = levels.radial if "state" in levels.dims else levels.radial.expand_dims("state")
        grid = Grid(levels.edge.values, int(levels.attrs["radial_order"]))
        values = radial.transpose("stage", "state", "R", "component").values
        return Waves(levels, Angular.of(levels), values, grid)

    def at(self, R: np.ndarray) -> np.ndarray:
        """The radial factors at other radii, as (radius, stage, state, component)."""
        return self.grid.interpolate(self.radial.transpose(2, 0, 1, 3), R)

    def limit(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The limit and error of values (stage, ...)."""
        K, d = self.levels.stage.values, self.angular.system.dimension
        floor = 1e-6 * abs(values[-1])  # the stored functions' own accuracy
        if len(K) == 1:
            return values[-1], floor + (0 if d == 3 else np.inf)
        if not self.levels.attrs["cusps"] or len(K) < 4:
            return values[-1], floor + abs(values[-1] - values[0])
        one, two, three = (np.tensordot(series_weights(K, d, n), values, 1) for n in (1, 2, 3))
        return three, floor + np.maximum(abs(three - two), 0.3 * abs(two - one))

    def described(
        self, result: xr.Dataset, kind: str, title: str, **details: str | int
    ) -> xr.Dataset:
        """A result along `state`, with the attributes of the levels that it came from."""
        result = result.assign_coords(state=np.atleast_1d(self.levels.state.values))
        result = result if "state" in self.levels.dims else result.isel(state=0)
        kept = {n: self.levels.attrs.get(n) for n in ("term", "K_max", "l_max", "warning")}
        system = self.angular.system
        return describe(result, kind, f"{title}: {system.name}", system=system, **kept, **details)
