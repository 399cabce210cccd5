"""The rows of the table: harmonics, or their symmetrised combinations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ...geometry.tree import JacobiTree
from ...harmonics.basis import basis
from ...harmonics.formulas import latex
from ...harmonics.structure.basis_spec import BasisSpec
from ...harmonics.structure.labels import count_up_to
from ...harmonics.structure.spaces import dimension_of
from ...harmonics.symmetric import symmetric_basis
from ...model.system import System
from ..common.code import call_code, value_code

MAX_ROWS = 2_000_000
_SHOWN_TERMS = 3


def uncoupled_rows(d: int, K_min: int, K_max: int) -> int:
    """The length of a table with no filter but the degree."""
    up_to = [count_up_to(d, K) + count_up_to(d, K - 1) for K in (K_min - 1, K_max)]
    return up_to[1] - up_to[0]


@dataclass(frozen=True)
class Query:
    """The arguments of `basis`, or with a `term` those of `symmetric_basis`."""

    space: Any
    K_max: int
    options: dict[str, Any]
    system: System | None
    term: str | None
    rows: tuple[int, ...] | None

    def run(self) -> "Listing":
        """Build the rows."""
        K_min = self.options["K_min"]
        if self.term and self.system:
            data = symmetric_basis(self.system, self.term, self.K_max, tree=self.space)
            first = int((data.channel_K < K_min).sum())
            if first == data.sizes["channel"]:
                raise ValueError(f"No {self.term} state has K from {K_min} to {self.K_max}.")
            code = call_code(
                "hw.symmetric_basis", self.system, self.term, self.K_max, tree=str(self.space)
            )
            cut = f".isel(channel=slice({first}, None))" * bool(first)
            return Listing(data.isel(channel=slice(first, None)), code + cut)
        size = uncoupled_rows(dimension_of(self.space), K_min, self.K_max)
        if self.options["L"] is None and size > MAX_ROWS:
            raise ValueError(
                f"K={K_min} to {self.K_max} has more than {MAX_ROWS:,} harmonics, the limit of "
                "this table. Narrow the range of K."
            )
        data = basis(self.space, self.K_max, **self.options)
        space = str(self.space) if isinstance(self.space, JacobiTree) else self.space
        given = {name: v for name, v in self.options.items() if v or (v == 0 and name in "LM")}
        code = call_code("hw.basis", space, K_max=self.K_max, **given)
        if self.rows is None:
            return Listing(data, code)
        rows = list(self.rows)
        return Listing(data.isel(harmonic=rows), f"{code}.isel(harmonic={value_code(rows)})")


@dataclass(frozen=True, eq=False)
class Listing:
    """A result of `Query`, with the code that makes it."""

    data: xr.Dataset
    code: str

    @cached_property
    def spec(self) -> BasisSpec:
        """The harmonics of which the rows are made."""
        return BasisSpec.read(self.data)

    @cached_property
    def mixed(self) -> bool:
        """Whether some row is a sum of harmonics."""
        return int(np.count_nonzero(self.data.get("coefficient", 0))) > self.size

    @property
    def size(self) -> int:
        """The number of rows."""
        return int(self.data.sizes.get("channel", self.spec.size))

    @cached_property
    def labels(self) -> dict[str, np.ndarray]:
        """The quantum numbers of each row."""
        if "coefficient" not in self.data:
            return self.spec.labels
        leading = abs(self.data.coefficient.values).argmax(axis=0)
        names = ["K", "L", "M"] if self.mixed else self.spec.labels
        return {name: self.spec.labels[name][leading] for name in names}

    @property
    def varying(self) -> list[str]:
        """The labels that tell the terms of a sum apart."""
        return [name for name in self.spec.labels if name not in ("K", "L", "M")]

    def member(self, row: int) -> tuple[xr.Dataset, np.ndarray]:
        """A row as a few harmonics and their coefficients."""
        rows, weights = self._terms(row)
        return self.spec.take(rows).dataset(), weights

    def formulas(self, rows: Sequence[int], form: str, *, whole: bool = False) -> list[str]:
        """LaTeX for some rows. Unless `whole`, a long sum ends in dots."""
        if self.mixed:
            return [self._sum(row, None if whole else _SHOWN_TERMS) for row in rows]
        harmonics = np.concatenate([self._terms(row)[0] for row in rows])
        return list(latex(self.spec.take(harmonics).dataset(), form=form))

    def _terms(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        if "coefficient" not in self.data:
            return np.array([row]), np.ones(1)
        weights = self.data.coefficient.values[:, row]
        return np.flatnonzero(weights), weights[weights != 0]

    def _sum(self, row: int, most: int | None) -> str:
        harmonics, weights = self._terms(row)
        names = np.transpose([self.spec.labels[name][harmonics] for name in self.varying])
        order = np.argsort(-abs(weights).round(9), kind="stable")
        terms = [
            rf"{weights[n]:+.{4 if most else 10}f}\,Y_{{{','.join(map(str, names[n]))}}}"
            for n in order[:most]
        ]
        if len(order) == 1:
            return terms[0].partition(r"\,")[2]
        return " ".join(terms).removeprefix("+") + r" + \dots" * (len(order) > len(terms))
