"""A basis as the kernels see it, and its translation to and from a Dataset."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...geometry.tree import JacobiTree
from ...model.schema import describe, quantity, require_kind
from .angle_tree import AngleTree
from .coupling import coupled_names, require_coupling
from .labels import require_possible
from .nodes import Layout
from .spaces import layout_of
from .tables import Labels, take

_TITLES = {
    "tree": "tree harmonics",
    "gegenbauer": "Gegenbauer harmonics",
    "weight": "weight harmonics",
    "angles": "harmonics of an angle tree",
}


@dataclass(frozen=True, eq=False)
class BasisSpec:
    """A list of harmonics. `single` marks one that stands alone, with no `harmonic` dimension."""

    layout: Layout
    labels: Labels
    real: bool = False
    tree: JacobiTree | None = None
    single: bool = False

    @staticmethod
    def read(basis: Any) -> BasisSpec:
        """The checked content of a user's basis, or of any selection from one."""
        require_kind(basis, "basis", source="hw.basis")
        attrs = basis.attrs
        space = AngleTree(attrs["angle_tree"]) if "angle_tree" in attrs else int(attrs["dimension"])
        layout = layout_of(space, attrs["basis_kind"])
        variables = basis.variables if isinstance(basis, xr.Dataset) else basis.coords.variables
        coupled = layout.kind == "tree" and "m1" not in variables
        labels = _read_labels(variables, coupled_names(layout) if coupled else layout.labels)
        tree = JacobiTree(attrs["tree"]) if "tree" in attrs else None
        single = "harmonic" not in basis.dims
        return BasisSpec(layout, labels, bool(attrs["real_form"]), tree, single).checked()

    @property
    def coupled(self) -> bool:
        return "L" in self.labels

    @property
    def size(self) -> int:
        return len(self.labels["K"])

    @property
    def dimension(self) -> int:
        return self.layout.dimension

    @property
    def title(self) -> str:
        """Such as "real coupled tree harmonics of ((1,2),3)"."""
        where = f"of {self.tree}" if self.tree else f"for d = {self.dimension}"
        return (
            f"{'real ' * self.real}{'coupled ' * self.coupled}{_TITLES[self.layout.kind]} {where}"
        )

    def checked(self) -> BasisSpec:
        """Return this list if all its labels are possible."""
        if self.coupled:
            require_coupling(self.layout, self.labels)
        require_possible(self.layout, self.labels)
        return self

    def take(self, rows: np.ndarray) -> BasisSpec:
        """The chosen harmonics."""
        return replace(self, labels=take(self.labels, rows))

    def coords(self) -> dict[str, Any]:
        """The labels as coordinates along `harmonic`."""
        if self.single:
            return {name: column[0] for name, column in self.labels.items()}
        return {name: ("harmonic", column) for name, column in self.labels.items()}

    def details(self) -> dict[str, Any]:
        """The attributes that say which harmonics these are."""
        return {
            "basis_kind": self.layout.kind,
            "dimension": self.dimension,
            "tree": str(self.tree) if self.tree else None,
            "angle_tree": self.layout.text or None,
            "real_form": int(self.real),
            "K_max": int(self.labels["K"].max(initial=0)),
        }

    def along(self, values: np.ndarray, long_name: str) -> xr.Variable:
        """A variable with one value for each harmonic."""
        variable = quantity("harmonic", values, long_name)
        return variable[0] if self.single else variable

    def dataset(self) -> xr.Dataset:
        """The public form."""
        K = self.labels["K"]
        casimir = self.along(K * (K + self.dimension - 2), "grand angular momentum squared")
        result = xr.Dataset({"casimir": casimir}, self.coords())
        return describe(result, "basis", self.title[0].upper() + self.title[1:], **self.details())


def _read_labels(variables: Any, names: tuple[str, ...]) -> Labels:
    columns = []
    for name in names:
        if name not in variables:
            raise ValueError(
                f"This basis has lost its label {name!r}. Select harmonics with "
                "basis.isel(harmonic=...), which keeps every label."
            )
        column = np.atleast_1d(variables[name].values)
        if column.ndim > 1 or column.dtype.kind != "i":
            raise TypeError(
                f"The label {name!r} holds {column.dtype} values in shape {column.shape}, not one "
                "whole number for each harmonic. Select with basis.isel(harmonic=...)."
            )
        columns.append(column.astype(np.int64, copy=False))
    if len({len(column) for column in columns}) > 1:
        columns = [column.copy() for column in np.broadcast_arrays(*columns)]
    return dict(zip(names, columns, strict=True))
