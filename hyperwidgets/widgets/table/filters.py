"""The controls above the table."""

from typing import Any

import ipywidgets as w

from ...geometry.tree import JacobiTree
from ...harmonics.structure.angle_tree import AngleTree
from ..common.choosers import term_options
from ..common.layout import choose, column, entry, row, show, sized

_KINDS = {"tree": "tree", "angles": "angle tree", "gegenbauer": "Gegenbauer", "weight": "weight"}
FORMS = {"brief": "angles", "angles": "angles, in full", "cartesian": "Cartesian"}


def kinds_for(tree: JacobiTree | AngleTree | None) -> list[str]:
    """The kinds of basis that exist with this tree, the usual one first."""
    own = ["angles" if isinstance(tree, AngleTree) else "tree"] if tree else []
    return [*own, "gegenbauer", "weight"]


class Filters:
    """A control that does not apply to the present kind of basis is hidden."""

    def __init__(self, view: Any) -> None:
        self._view = view
        self._kind, self._tree = w.Dropdown(description="Basis"), entry("Tree", 230)
        self._L, self._M = w.Dropdown(description="L"), w.Dropdown(description="M")
        self._term = w.Dropdown(description="Symmetry")
        self._parity = w.Dropdown(options={"any": "", "even": 1, "odd": -1}, description="Parity")
        self._real = w.Checkbox(description="real", indent=False)
        form = w.Dropdown(
            options={text: key for key, text in FORMS.items()}, description="Formulas"
        )
        numbers = {
            trait: sized(w.IntText(description=text), width)
            for trait, text, width in [
                ("dimension", "d", 76),
                ("K_min", "K from", 110),
                ("K_max", "to", 84),
            ]
        }
        for trait, control in (numbers | {"form": form, "real": self._real}).items():
            view._bind(control, trait)
        view._bind_optional(self._parity, "parity")
        view._bind(self._tree, "tree", read=self._typed_tree, write=lambda tree: str(tree or ""))
        for trait, control in ("kind", self._kind), ("L", self._L), ("M", self._M):
            view._on(control, lambda value, trait=trait: self._enter(trait, value))
        view._on(self._term, lambda value: self._enter("term", value))
        degrees = numbers["K_min"], numbers["K_max"]
        self.box = column(
            row(self._kind, self._tree, numbers["dimension"], form, self._real),
            row(*degrees, self._L, self._M, self._parity, self._term),
        )

    def draw(self) -> None:
        """Show the view's settings."""
        view = self._view
        choose(self._kind, [(_KINDS[kind], kind) for kind in kinds_for(view.tree)], view.kind)
        for control, blank, usual, value in [
            (self._L, "uncoupled", range(9), view.L),
            (self._M, "any", range(-4, 5), view.M),
        ]:
            numbers = dict.fromkeys([*usual, *([] if value is None else [value])])
            options = [(blank, ""), *((str(number), number) for number in numbers)]
            choose(control, options, "" if value is None else value)
        of_tree = view.kind == "tree"
        terms = term_options(view._particles(), view.term) if view._has_terms() else []
        choose(self._term, [("any", ""), *terms], view.term if view.term and terms else "")
        free = not (of_tree and view.term)
        show(self._tree, view.kind in ("tree", "angles"))
        show(self._term, bool(terms))
        for control, applies in (self._L, of_tree), (self._M, of_tree), (self._parity, True):
            show(control, applies and free)
        show(self._real, free)

    def _typed_tree(self, text: str) -> JacobiTree | AngleTree:
        return AngleTree(text) if self._view.kind == "angles" else JacobiTree(text)

    def _enter(self, trait: str, value: Any) -> None:
        try:
            setattr(self._view, trait, None if value == "" else value)
        finally:
            self.draw()
