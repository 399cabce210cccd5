"""The chosen row as a sum of the harmonics of another basis or tree."""

from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from ...geometry.tree import JacobiTree
from ...harmonics.basis import basis, count_harmonics
from ...harmonics.overlap import overlap
from ...harmonics.structure.basis_spec import BasisSpec
from ..common.layout import choose, classed, column, heading, note, row
from ..common.text import fixed, html_table, html_text, symbol_text
from .listing import Listing

KINDS = {
    "uncoupled": "uncoupled harmonics",
    "coupled": "harmonics coupled to L",
    "gegenbauer": "Gegenbauer harmonics",
    "weight": "weight harmonics",
}
_SHOWN, _MOST_HARMONICS, _MOST_LISTED_PARTICLES = 9, 6000, 4


def checked_target(target: Any) -> str:
    """A kind of basis, or a tree, as text."""
    return target if isinstance(target, str) and target in KINDS else str(JacobiTree(target))


def expansion_of(listing: Listing, selected: int, target: str, masses: Any) -> xr.DataArray | str:
    """Coefficients along `harmonic`, or a sentence if there are too many to work out."""
    (harmonics, weights), spec = listing.member(selected), listing.spec
    K, d, options = int(harmonics.K[0]), spec.dimension, dict[str, Any]()
    if target in KINDS:
        by_vectors = target.endswith("coupled")
        space: Any = (spec.tree or JacobiTree.chain(d // 3 + 1)) if by_vectors else d
        shape: dict[str, Any] = {"kind": "tree" if by_vectors else target}
        shape |= {"L": range(K + 1)} if target == "coupled" else {}
    else:
        space, shape = target, {}
        options = {name: int(harmonics[name][0]) for name in "LM" if spec.coupled}
    if (size := count_harmonics(d, K, **options)) > _MOST_HARMONICS:
        return f"This degree has {size:.3g} harmonics, too many for this panel; use hw.overlap."
    other = basis(space, K, K_min=K, real=spec.real, **shape, **options)
    values = overlap(other, harmonics, masses=masses).values @ weights
    return xr.DataArray(values, BasisSpec.read(other).coords(), "harmonic", "coefficient")


class ExpansionPanel:
    """The largest coefficients, with bars for their squares."""

    def __init__(self, view: Any) -> None:
        self._view, self._title, self._caption = view, heading(), note()
        self._target, self._table = w.Dropdown(description="In"), classed(w.HTML(), "hw-scroll")
        self._trees: list[JacobiTree] = []
        view._on(self._target, lambda target: setattr(view, "expand_in", target))
        self._task = view._task("Expanding", covers=[self._table, self._caption])
        self.box = column(self._title, row(self._target), self._table, self._caption)

    def start(self) -> None:
        """Expand the view's chosen row; by default, in the tree that was shown before."""
        view, listing = self._view, self._view._listing
        options = self._options(listing.spec, view.expand_in)
        target = view.expand_in if view.expand_in in options else next(iter(options))
        choose(self._target, [(text, key) for key, text in options.items()], target)
        masses = view._particles().masses if listing.spec.tree else None
        arguments = listing, view.selected, target, masses
        self._task.run(lambda: expansion_of(*arguments), self._draw)

    def _options(self, spec: BasisSpec, wanted: str | None) -> dict[str, str]:
        own = spec.layout.kind.replace("tree", "coupled" if spec.coupled else "uncoupled")
        kinds = {
            kind: text
            for kind, text in KINDS.items()
            if kind != own and not (kind.endswith("coupled") and spec.dimension % 3)
        }
        if spec.tree is None:
            return kinds
        count = len(spec.tree.particles)
        self._trees = list(dict.fromkeys([spec.tree, *self._trees]))[:8]
        listed = JacobiTree.all(count) if count <= _MOST_LISTED_PARTICLES else ()
        own_choice = [JacobiTree(wanted)] if wanted and wanted not in KINDS else []
        trees = [*self._trees, *listed, *own_choice, spec.tree.swap(1, count)]
        others = [t for t in trees if t != spec.tree and len(t.particles) == count]
        return {str(tree): f"the tree {tree}" for tree in others} | kinds

    def _draw(self, result: xr.DataArray | str) -> None:
        self._title.value = f"Expansion of row {self._view.selected}"
        if isinstance(result, str):
            self._table.value, self._caption.value = "", result
            return
        weights = abs(result.values) ** 2
        order = np.argsort(-weights.round(12), kind="stable")[: (weights > 1e-20).sum()]
        names = [str(name) for name in result.coords if name != "K"]
        rows = [
            [
                *(fixed(result[name].values[n], 0) for name in names),
                _number(result.values[n]),
                f'<span class="hw-bar" style="width:{70 * weights[n]:.0f}px"></span>',
            ]
            for n in order[:_SHOWN]
        ]
        self._table.value = html_table([*map(symbol_text, names), "coefficient", "square"], rows)
        system = self._view.system
        masses = f"the masses of {html_text(system.name)}" if system else "equal masses"
        self._caption.value = (
            f"{len(rows)} of {len(order)} terms, whose squares add up to "
            f"{weights[order[:_SHOWN]].sum():.4f}"
            + (f", for {masses}." if self._target.value not in KINDS else ".")
        )


def _number(value: complex) -> str:
    real, imaginary = fixed(value.real, 4), fixed(value.imag, 4)
    if abs(value.imag) < 1e-11:
        return real
    if abs(value.real) < 1e-11:
        return f"{imaginary} i"
    return f"{real} + {imaginary} i".replace("+ −", "− ")
