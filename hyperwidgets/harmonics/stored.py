"""The functions that a result holds in `angular`, and how they look from another tree."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..geometry.tree import JacobiTree
from ..model.progress import track
from ..model.schema import system_of
from ..model.system import System
from .coupled.shell import Shell, shell_of
from .structure.basis_spec import BasisSpec
from .structure.coupling import coupled_names
from .structure.layouts import tree_layout
from .structure.tables import groups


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
