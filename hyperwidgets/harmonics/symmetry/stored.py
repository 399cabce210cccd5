"""The functions that a result holds in `angular`, and how they look from another tree."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from ...geometry.tree import JacobiTree
from ...model.schema import system_of
from ...model.system import System
from ...model.terms import Term
from ...runtime.progress import track
from ..angular_momentum import clebsch_gordan, projections_of
from ..bases.basis import BasisSpec
from ..bases.labels import coupled_names
from ..bases.layouts import tree_layout
from ..bases.tables import distinct, fan_out, groups
from ..rotations.shell import Shell, shell_of
from ..spins import Spins, multiplicity, multiplicity_name, spin_chain
from .projector import Symmetry


def coupling_labels(couplings: Iterable[tuple[int, float]]) -> dict[str, tuple[str, list]]:
    """The coordinates by which a result with a J lists the L and S that it is made of."""
    L, S = zip(*couplings, strict=True)
    return {"coupling_L": ("coupling", list(L)), "coupling_S": ("coupling", list(map(float, S)))}


@dataclass(frozen=True)
class Angular:
    """Functions on the sphere, as `columns` over whole shells of coupled harmonics.

    With `spins`, each harmonic has one row for each of their states that has the row's entry of
    `totals`. Those are all the same, unless the harmonics' L and the totals are coupled to a `J`.
    """

    system: System
    spec: BasisSpec
    columns: np.ndarray
    spins: tuple[float, ...] | None = None
    totals: np.ndarray | float = 0.0
    J: float | None = None

    @staticmethod
    def of(result: xr.Dataset) -> "Angular":
        system = system_of(result)
        layout = tree_layout(system.dimension, system.space)
        labels = {name: result[name].values.astype(np.int64) for name in coupled_names(layout)}
        spec = BasisSpec(layout, labels, tree=JacobiTree(result.attrs["tree"], system.space))
        columns = result.angular.transpose("harmonic", "component").values
        term = Term.parse(result.attrs["term"], system)
        if (spins := Symmetry.of(system, term).spins) is None:
            return Angular(system, spec, columns)
        if term.J is None:
            return Angular(system, spec, columns, *spins)
        totals = (result[multiplicity_name(len(spins.each))].values - 1) / 2
        return Angular(system, spec, columns, spins.each, totals, term.J)

    @cached_property
    def harmonics(self) -> tuple[BasisSpec, np.ndarray]:
        """Each harmonic once, and the number among them of that in each row."""
        names = coupled_names(self.spec.layout)  # without any labels of the spins
        rows, numbers = distinct(*(self.spec.labels[name] for name in names))
        order = np.argsort(rows)
        return self.spec.take(rows[order]), np.argsort(order)[numbers]

    @property
    def by_spin(self) -> tuple[BasisSpec, np.ndarray]:
        """The `harmonics`, and the columns along (spin state, harmonic, column).

        Neither the spin states nor the values of L interfere in a mean over all orientations.
        """
        if self.spins is None:
            return self.spec, self.columns[None]
        (spec, numbers), states = self.harmonics, list(self._spin_states())
        columns = np.zeros((len(states), spec.size, self.columns.shape[1]))
        for part, (_, rows) in zip(columns, states, strict=True):
            part[numbers[rows]] = self.columns[rows]
        return spec, columns

    @property
    def oriented(self) -> tuple[BasisSpec, np.ndarray]:
        """As `by_spin`; but with a J, for its state M = J, and along `spin_labels`."""
        spec, columns = self.by_spin
        if self.J is None:
            return spec, columns
        # The spin state M_S goes with the harmonics of M = J - M_S.
        L, states = spec.labels["L"], [(path[-1], M_S) for path, M_S in self.spin_labels]
        rows, M = np.nonzero(abs(np.arange(-L.max(), L.max() + 1)) <= L[:, None])
        M, numbers = (
            M - L.max(),
            fan_out(np.array([multiplicity(p[-1]) for p, _ in self._spin_states()]))[0],
        )
        weights = np.zeros((len(states), len(rows)))
        for (orbit, m), at in groups(L[rows], M):
            weights[:, at] = [
                [clebsch_gordan(orbit, m, S, M_S, self.J) * (m + M_S == self.J)]
                for S, M_S in states
            ]
        used = weights.any(axis=0)
        spec = replace(spec, labels=spec.take(rows[used]).labels | {"M": M[used]})
        return spec, weights[:, used, None] * columns[:, rows[used]][numbers]

    @property
    def spin_labels(self) -> list[tuple[tuple[float, ...], float]]:
        """For a J: each state of the chain of spins, with each of its projections M_S."""
        return [(path, M_S) for path, _ in self._spin_states() for M_S in projections_of(path[-1])]

    @property
    def tree(self) -> JacobiTree:
        assert self.spec.tree is not None
        return self.spec.tree

    def parts(self) -> Iterator[tuple[np.ndarray, "Angular"]]:
        """The rows of each L and total spin, and the functions that those alone make."""
        for (_, twice_S), rows in groups(self.spec.labels["L"], self._twice_totals):
            spec, columns = self.spec.take(rows), self.columns[rows]
            yield rows, Angular(self.system, spec, columns, self.spins, twice_S / 2)

    def rotated(self, rotation: np.ndarray) -> Iterator[tuple[Shell, np.ndarray]]:
        """For one of the `parts`: each shell, with its columns in the vectors `rotation @ xi`."""
        spins = self.spins and Spins(self.spins, float(self.totals))
        shells = list(groups(self.spec.labels["K"], self.spec.labels["L"]))
        for (K, L), rows in track(shells, "Changing tree"):
            shell = shell_of(len(rotation), K, L, spins or None, self.system.space)
            yield shell, shell.transform(rotation, self.columns[rows])

    def columns_after(self, rotation: np.ndarray) -> np.ndarray:
        """The columns over the harmonics of the vectors `rotation @ xi`."""
        result = np.empty(self.columns.shape)
        for rows, part in self.parts():
            result[rows] = np.vstack([columns for _, columns in part.rotated(rotation)])
        return result

    @property
    def _twice_totals(self) -> np.ndarray:
        return np.broadcast_to(np.rint(2 * self.totals).astype(int), self.spec.size)

    def _spin_states(self) -> Iterator[tuple[tuple[float, ...], np.ndarray]]:
        """The path of each state of the spins, with its rows."""
        assert self.spins is not None
        for (twice_S,), rows in groups(self._twice_totals):
            paths = spin_chain(self.spins, twice_S / 2).paths
            yield from zip(paths, rows.reshape(-1, len(paths)).T, strict=True)
