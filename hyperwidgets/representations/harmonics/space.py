"""The channels of a term: symmetrised harmonics, seen from the tree of every pair."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from ...harmonics.coupled.shell import Shell, shell_of
from ...harmonics.coupled.symmetry import Symmetry
from ...harmonics.structure.basis_spec import BasisSpec
from ...harmonics.structure.layouts import tree_layout
from ...harmonics.structure.tables import Labels, stack, take
from ...model.progress import track
from ...model.system import Pair, System
from ...model.terms import Term
from .frames import pair_rotation
from .sizes import Plan

_INDEPENDENT = 1e-5  # a seed with less than this outside the span adds nothing


@dataclass(frozen=True)
class Frame:
    """The channels of each degree in the harmonics of a pair's tree, in `by_last_vector` order.

    The first of `pairs` stands for them all.
    """

    pairs: list[Pair]
    blocks: list[np.ndarray]


class ChannelSpace:
    """Channels in rising K, so that the first ones are the basis of any lower cut-off.

    With an `l_max`, each degree keeps only the span of the harmonics whose l add up to
    L + 2 l_max or less in some pair's tree; `level` is the l_max at which a channel enters.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.system: System = plan.system
        self.term: Term = plan.term
        self.symmetry = Symmetry.of(self.system, self.term)
        self.vectors = len(self.system.particles) - 1
        self.degrees = np.array(list(plan.counts))
        self.frames = [Frame(pairs, []) for pairs in self.symmetry.pair_classes]
        self.blocks: list[Any] = []
        self._labels: list[Labels] = []
        rotations = [
            pair_rotation(self.system, self.symmetry.tree, f.pairs[0]) for f in self.frames
        ]
        levels = []
        for K, count in track(plan.counts.items(), "Building channels"):
            shell = shell_of(self.vectors, K, self.term.L)
            states, level = self._states(shell, count, rotations)
            dense = states.toarray() if sparse.issparse(states) else states
            for frame, rotation in zip(self.frames, rotations, strict=True):
                frame.blocks.append(shell.transform(rotation, dense)[shell.by_last_vector])
            self.blocks.append(states)
            self._labels.append(shell.labels)
            levels.append(level)
        self.level = np.concatenate(levels)
        self.starts = np.cumsum([0, *map(len, levels)])
        self.K = np.repeat(self.degrees, np.diff(self.starts))
        self.outer_labels = take(shell.labels, shell.by_last_vector)
        self.outer_degrees = tuple(column[shell.by_last_vector] for column in shell.outer_degrees)

    @property
    def size(self) -> int:
        return len(self.K)

    def size_at(self, K_max: int) -> int:
        """The number of channels up to a degree."""
        return int(np.searchsorted(self.K, K_max, side="right"))

    @cached_property
    def harmonics(self) -> BasisSpec:
        """The harmonics of which the channels are made."""
        layout = tree_layout(3 * self.vectors)
        return BasisSpec(layout, stack(self._labels), tree=self.symmetry.tree)

    def on_harmonics(self, columns: np.ndarray) -> np.ndarray:
        """Columns over the channels, as columns over `harmonics`."""
        parts = np.split(columns, self.starts[1:-1])
        return np.vstack([block @ part for block, part in zip(self.blocks, parts, strict=True)])

    @cached_property
    def labels(self) -> Labels:
        """K, and all the other labels if each channel is a single harmonic."""
        if not all(map(sparse.issparse, self.blocks)):
            return {"K": self.K}
        return stack([take(*pair) for pair in zip(self._labels, self._rows(), strict=True)])

    @cached_property
    def dataset(self) -> xr.Dataset:
        """What a user's extra term is told."""
        return xr.Dataset(coords={name: ("channel", self.labels[name]) for name in self.labels})

    def details(self) -> dict[str, Any]:
        """The attributes that state the cut-off."""
        return {
            "K_max": self.plan.K_max,
            "l_max": self.plan.l_max,
            "channels": self.size,
            "tree": str(self.symmetry.tree),
        }

    def _rows(self) -> list[np.ndarray]:
        return [block.indices for block in self.blocks]

    def _states(
        self, shell: Shell, count: int, rotations: list[np.ndarray]
    ) -> tuple[Any, np.ndarray]:
        if self.plan.l_max is None:
            return self.symmetry.states(shell, count), np.zeros(count, int)
        total_l = sum(shell.labels[f"l{k}"] for k in range(1, self.vectors + 1))
        seed_level = (total_l - self.term.L) // 2
        rows = np.flatnonzero(seed_level <= self.plan.l_max)
        units = np.zeros((shell.size, len(rows)))
        units[rows, np.arange(len(rows))] = 1
        seeds = np.hstack([shell.transform(rotation.T, units) for rotation in rotations])
        seeds, seed_level = (
            self.symmetry.project(shell, seeds),
            np.tile(np.asarray(seed_level)[rows], len(rotations)),
        )
        span, levels = seeds[:, :0], []
        for level in np.unique(seed_level):
            new = seeds[:, seed_level == level]
            weights, mixtures = np.linalg.eigh((new := new - span @ (span.T @ new)).T @ new)
            kept = weights > _INDEPENDENT**2
            new = new @ (mixtures[:, kept] / np.sqrt(weights[kept]))
            span = np.hstack([span, np.linalg.qr(new - span @ (span.T @ new))[0]])
            levels += [level] * int(kept.sum())
        return span, np.array(levels, int)
