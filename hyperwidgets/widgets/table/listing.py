"""The rows of the table: harmonics, or their symmetrised combinations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from ...harmonics.formulas import latex
from ...harmonics.structure.basis_spec import BasisSpec
from ...harmonics.structure.labels import count_up_to
from ...harmonics.structure.spaces import dimension_of
from ...harmonics.symmetric import symmetric_basis
from ...model.system import System
from ..common.bases import BasisCall, rows_of
from ..common.results import Result, computed

MAX_ROWS = 2_000_000
_SHOWN_TERMS = 3


def uncoupled_rows(d: int, K_min: int, K_max: int) -> int:
    """The length of a table with no filter but the degree."""
    up_to = [count_up_to(d, K) + count_up_to(d, K - 1) for K in (K_min - 1, K_max)]
    return up_to[1] - up_to[0]


@dataclass(frozen=True)
class Query:
    """A call of `basis`, or with a `term` one of `symmetric_basis`."""

    call: BasisCall
    system: System | None
    term: str | None

    def run(self) -> "Listing":
        """Build the rows."""
        space, options = self.call.space, self.call.options
        K_min, K_max = options["K_min"], options["K_max"]
        if self.term and self.system:
            whole = computed(symmetric_basis, self.system, self.term, K_max, tree=str(space))
            first = int((whole.value.channel_K < K_min).sum())
            if first == whole.value.sizes["channel"]:
                raise ValueError(f"No {self.term} state has K from {K_min} to {K_max}.")
            cut = f".isel(channel=slice({first}, None))" if first else ""
            return Listing(Result(whole.value.isel(channel=slice(first, None)), whole.code + cut))
        if options["L"] is None and uncoupled_rows(dimension_of(space), K_min, K_max) > MAX_ROWS:
            raise ValueError(
                f"K={K_min} to {K_max} has more than {MAX_ROWS:,} harmonics, the limit of "
                "this table. Narrow the range of K."
            )
        return Listing(self.call.run())


@dataclass(frozen=True, eq=False)
class Member:
    """A row, as a few harmonics and their coefficients."""

    harmonics: Result[xr.Dataset]
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Listing:
    """A result of `Query`."""

    result: Result[xr.Dataset]

    @property
    def data(self) -> xr.Dataset:
        """The basis."""
        return self.result.value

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

    def member(self, row: int) -> Member:
        """One row."""
        rows, weights = self._terms(row)
        code = rows_of(self.result, rows.tolist()).code
        return Member(Result(self.spec.take(rows).dataset(), code), weights)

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
