"""The chosen row as a sum of the harmonics of another basis or tree."""

from typing import Any

import numpy as np
import xarray as xr

from ...geometry.tree import JacobiTree
from ...harmonics.bases.basis import BasisSpec, basis, count_harmonics
from ...harmonics.bases.orbits import MIRRORED
from ...harmonics.rotations.matrices import overlap
from ...model.system import System
from ...runtime.checks import Refusal
from ..common.charts.panel import Picture, SidePanel
from ..common.export.bases import briefly
from ..common.export.code import Result, computed, value_code
from ..common.frame.frame import Frame
from ..common.look import ui
from ..common.look.text import fixed, html_table, symbol_text
from .listing import Listing, label_text

_KINDS = {
    "uncoupled": "uncoupled harmonics",
    "coupled": "harmonics coupled to L",
    "gegenbauer": "Gegenbauer harmonics",
    "weight": "weight harmonics",
}
_TERMS_SHOWN, _RECENT_TREES = 9, 8
_MOST_HARMONICS = 6000  # of one degree; the time grows with their number
_MOST_LISTED_PARTICLES = 4  # for whom every tree is on offer


def as_target(target: Any, _: str) -> str:
    """Take a kind of basis, or a tree, as text."""
    return target if isinstance(target, str) and target in _KINDS else str(JacobiTree(target))


def _expansion(
    listing: Listing, row: int, target: str, system: System | None, axes: int
) -> Result[xr.DataArray]:
    (harmonics, weights), spec = listing.row(row), listing.spec
    K, d = int(harmonics.value.K[0]), spec.dimension
    space: Any
    kind: dict[str, Any] = {}
    conserved = {}
    if target.endswith("coupled"):
        space = spec.tree or JacobiTree.chain(d // axes + 1, axes)
        totals = list(range(MIRRORED if axes == 2 else 0, K + 1))
        kind = {"kind": "tree", "L": totals if target == "coupled" else None}
    elif target in _KINDS:
        space, kind = d, {"kind": target}
    else:
        space = briefly(JacobiTree(target, axes))
        if spec.coupled:  # a change of tree keeps L and M
            conserved = {name: int(harmonics.value[name][0]) for name in "LM"}
    if (size := count_harmonics(space, K, **conserved)) > _MOST_HARMONICS:
        raise Refusal(
            f"This degree has {size:.3g} harmonics, too many for this panel. Choose a lower K."
        )
    other = computed(basis, space, K, K_min=K, real=spec.real or None, **kind, **conserved)
    masses = spec.tree and (system or [1] * len(spec.tree.particles))
    terms = computed(overlap, other, harmonics, masses=masses)
    code = f"({terms.code} * {value_code(weights)}).sum('column')"
    return Result((terms.value * weights).sum("column"), code)


def _picture(listing: Listing, row: int, target: str, system: System | None, axes: int) -> Picture:
    """List the largest coefficients, with bars for their squares."""
    result = _expansion(listing, row, target, system, axes)
    terms, squares = result.value, abs(result.value.values) ** 2
    order = np.argsort(-squares.round(12), kind="stable")[: (squares > 1e-20).sum()]
    names = [str(name) for name in terms.coords if name != "row_K"]
    names = [name for name in names if axes > 1 or name[4] not in "LM"]  # a line has no others
    header = [symbol_text(name.removeprefix("row_")) for name in names]
    rows, in_one_line = [], []
    for n in order[:_TERMS_SHOWN]:
        labels = [label_text(k[4:], terms[k].values[n]).replace("-", "−") for k in names]
        number = _text(terms.values[n])
        bar = f'<span class="hw-bar" style="width:{70 * squares[n]:.0f}px"></span>'
        rows.append([*labels, number, bar])
        in_one_line.append(f"{number} ({' '.join(labels)})")
    total = squares[order[:_TERMS_SHOWN]].sum()
    caption = f"{len(rows)} of {len(order)} terms, whose squares add up to {total:.4f}"
    if target not in _KINDS:
        caption += f", for the masses of {system.name}" if system else ", for equal masses"
    where = f"{_KINDS.get(target, f'the tree {target}')}, by ({' '.join(header)})"
    return Picture(
        caption=caption + ".",
        results={"expansion": result},
        title=f"Expansion of row {row}",
        html=html_table([*header, "coefficient", "square"], rows),
        paper_caption=f"Largest terms in {where}: {', '.join(in_one_line)}.",
    )


def _text(value: complex) -> str:
    real, imaginary = fixed(value.real, 4), fixed(value.imag, 4)
    if abs(value.imag) < 1e-11:
        return real
    if abs(value.real) < 1e-11:
        return f"{imaginary} i"
    return f"{real} + {imaginary} i".replace("+ −", "− ")


class ExpansionPanel(SidePanel):
    """Expands in its table's `expand_in` or, by default, in the tree that was shown before."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._recent: list[JacobiTree] = []
        self._target = frame.on(ui.dropdown("In"), lambda target: frame.assign(expand_in=target))
        super().__init__(frame, "Expanding", above=[ui.row(self._target)])

    def draw(self, listing: Listing) -> None:
        wanted = self._frame.expand_in
        axes = getattr(listing.spec.tree or self._frame.tree, "space", 3)
        targets = self._targets(listing.spec, wanted, axes)
        target = wanted if wanted in targets else targets[0]
        ui.put(self._target, target, [(_KINDS.get(t, f"the tree {t}"), t) for t in targets])
        self.follow(_picture, listing, self._frame.selected, target, self._frame.system, axes)

    def _targets(self, spec: BasisSpec, wanted: str | None, axes: int) -> list[str]:
        present = spec.layout.kind.replace("tree", "coupled" if spec.coupled else "uncoupled")
        kinds = [kind for kind in _KINDS if kind != present]
        if spec.dimension % axes or axes == 1:  # so there are no vectors to couple
            kinds = [kind for kind in kinds if not kind.endswith("coupled")]
        if spec.tree is None:
            return kinds
        count = len(spec.tree.particles)
        self._recent = list(dict.fromkeys([spec.tree, *self._recent]))[:_RECENT_TREES]
        trees = [*self._recent, *(JacobiTree.all(count) if count <= _MOST_LISTED_PARTICLES else ())]
        if wanted and wanted not in _KINDS:
            trees.append(JacobiTree(wanted))
        trees.append(spec.tree.swap(1, count))
        others = [str(t) for t in trees if t.root != spec.tree.root and len(t.particles) == count]
        return [*dict.fromkeys(others), *kinds]
