"""The chosen row as a sum of the harmonics of another basis or tree."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from ...geometry.tree import JacobiTree
from ...harmonics.basis import basis, count_harmonics
from ...harmonics.overlap import overlap
from ...harmonics.structure.basis_spec import BasisSpec
from ...model.system import System
from ..common.code import value_code
from ..common.layout import choose, classed, column, heading, note, row
from ..common.results import Result, computed
from ..common.text import fixed, html_table, html_text, symbol_text
from ..common.wiring import Wiring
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


@dataclass(frozen=True, eq=False)
class ExpansionRequest:
    """A row, the wanted kind of basis or tree, and the masses if they are not equal."""

    listing: Listing
    selected: int
    target: str | None
    system: System | None


Expansion = Result[xr.DataArray] | str


def expansion_of(request: ExpansionRequest, target: str) -> Expansion:
    """Coefficients along `row`, or a sentence if there are too many to work out."""
    member, spec = request.listing.member(request.selected), request.listing.spec
    harmonics = member.harmonics.value
    K, d, options = int(harmonics.K[0]), spec.dimension, dict[str, Any]()
    if target in KINDS:
        by_vectors = target.endswith("coupled")
        space: Any = (spec.tree or JacobiTree.chain(d // 3 + 1)) if by_vectors else d
        shape: dict[str, Any] = {"kind": "tree" if by_vectors else target}
        shape |= {"L": list(range(K + 1))} if target == "coupled" else {}
    else:
        space, shape = target, {}
        options = {name: int(harmonics[name][0]) for name in "LM" if spec.coupled}
    if (size := count_harmonics(d, K, **options)) > _MOST_HARMONICS:
        return f"This degree has {size:.3g} harmonics, too many for this panel; use hw.overlap."
    other = computed(basis, space, K, K_min=K, real=spec.real or None, **shape, **options)
    masses = spec.tree and (request.system or [1] * len(spec.tree.particles))
    terms = computed(overlap, other, member.harmonics, masses=masses)
    return Result(
        (terms.value * member.weights).sum("column"),
        f"({terms.code} * {value_code(member.weights)}).sum('column')",
    )


class ExpansionPanel:
    """The largest coefficients, with bars for their squares."""

    def __init__(self, wiring: Wiring) -> None:
        self._title, self._caption = heading(), note()
        self.result: Expansion = ""
        self._target, self._table = w.Dropdown(description="In"), classed(w.HTML(), "hw-scroll")
        self._trees: list[JacobiTree] = []
        wiring.sets(self._target, "expand_in")
        self._task = wiring.task("Expanding", covers=[self._table, self._caption])
        self.box = column(self._title, row(self._target), self._table, self._caption)

    def start(self, request: ExpansionRequest) -> None:
        """Expand a row; by default, in the tree that was shown before."""
        options = self._options(request.listing.spec, request.target)
        target = request.target if request.target in options else next(iter(options))
        choose(self._target, [(text, key) for key, text in options.items()], target)
        self._task.run(partial(expansion_of, request, target), partial(self._draw, request))

    @property
    def text(self) -> str:
        """The largest terms in one line."""
        if isinstance(self.result, str):
            return self.result
        terms = self.result.value
        names = [str(name) for name in terms.coords if name != "row_K"]
        largest = [
            f"{_number(terms.values[n])} ({' '.join(str(terms[k].values[n]) for k in names)})"
            for n in np.argsort(-abs(terms.values).round(9), kind="stable")[:_SHOWN]
            if abs(terms.values[n]) > 1e-10
        ]
        header = " ".join(symbol_text(name.removeprefix("row_")) for name in names)
        return f"Largest terms in {self._target.label}, by ({header}): {', '.join(largest)}."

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

    def _draw(self, request: ExpansionRequest, expansion: Expansion) -> None:
        self.result, self._title.value = expansion, f"Expansion of row {request.selected}"
        if isinstance(expansion, str):
            self._table.value, self._caption.value = "", expansion
            return
        result = expansion.value
        weights = abs(result.values) ** 2
        order = np.argsort(-weights.round(12), kind="stable")[: (weights > 1e-20).sum()]
        names = [str(name) for name in result.coords if name != "row_K"]
        rows = [
            [
                *(fixed(result[name].values[n], 0) for name in names),
                _number(result.values[n]),
                f'<span class="hw-bar" style="width:{70 * weights[n]:.0f}px"></span>',
            ]
            for n in order[:_SHOWN]
        ]
        header = [symbol_text(name.removeprefix("row_")) for name in names]
        self._table.value = html_table([*header, "coefficient", "square"], rows)
        system = request.system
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
