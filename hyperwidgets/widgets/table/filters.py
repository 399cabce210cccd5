"""The controls above the table."""

from dataclasses import dataclass

import ipywidgets as w

from ...geometry.tree import JacobiTree
from ...harmonics.structure.angle_tree import AngleTree
from ...model.system import System
from ..common.choosers import term_options
from ..common.layout import checkbox, choose, column, entry, row, show, sized
from ..common.wiring import Wiring, blank_as_none, none_as_blank

_KINDS = {"tree": "tree", "angles": "angle tree", "gegenbauer": "Gegenbauer", "weight": "weight"}
FORMS = {"brief": "angles", "angles": "angles, in full", "cartesian": "Cartesian"}


def kinds_for(tree: JacobiTree | AngleTree | None) -> list[str]:
    """The kinds of basis that exist with this tree, the usual one first."""
    own = ["angles" if isinstance(tree, AngleTree) else "tree"] if tree else []
    return [*own, "gegenbauer", "weight"]


@dataclass(frozen=True)
class Choice:
    """The table's settings. `particles` are given only where a term can be chosen."""

    tree: JacobiTree | AngleTree | None
    kind: str
    L: int | tuple[int, ...] | None
    M: int | None
    term: str | None
    particles: System | None


class Filters:
    """A control that does not apply to the present kind of basis is hidden."""

    def __init__(self, wiring: Wiring) -> None:
        self._kind, self._tree = w.Dropdown(description="Basis"), entry("Tree", 230)
        self._L, self._M = w.Dropdown(description="L"), w.Dropdown(description="M")
        self._term = w.Dropdown(description="Symmetry")
        self._parity = w.Dropdown(options={"any": "", "even": 1, "odd": -1}, description="Parity")
        self._real = checkbox("real")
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
            wiring.bind(control, trait)
        wiring.bind(self._parity, "parity", read=blank_as_none, write=none_as_blank)
        wiring.bind(self._tree, "tree", read=self._typed_tree, write=lambda tree: str(tree or ""))
        lists = {"kind": self._kind, "L": self._L, "M": self._M, "term": self._term}
        for trait, control in lists.items():
            wiring.sets(control, trait, blank_as_none)
        wiring.labels["K_max"] = "K to"
        degrees = numbers["K_min"], numbers["K_max"]
        self.box = column(
            row(self._kind, self._tree, numbers["dimension"], form, self._real),
            row(*degrees, self._L, self._M, self._parity, self._term),
        )

    def draw(self, choice: Choice) -> None:
        """Show the table's settings."""
        choose(self._kind, [(_KINDS[kind], kind) for kind in kinds_for(choice.tree)], choice.kind)
        for control, blank, usual, value in [
            (self._L, "uncoupled", range(9), choice.L),
            (self._M, "any", range(-4, 5), choice.M),
        ]:
            numbers = dict.fromkeys([*usual, *([] if value is None else [value])])
            options = [(blank, ""), *((str(number), number) for number in numbers)]
            choose(control, options, "" if value is None else value)
        of_tree = choice.kind == "tree"
        terms = term_options(choice.particles, choice.term) if choice.particles else []
        choose(self._term, [("any", ""), *terms], choice.term if choice.term and terms else "")
        free = not (of_tree and choice.term)
        show(self._tree, choice.kind in ("tree", "angles"))
        show(self._term, bool(terms))
        for control, applies in (self._L, of_tree), (self._M, of_tree), (self._parity, True):
            show(control, applies and free)
        show(self._real, free)

    def _typed_tree(self, text: str) -> JacobiTree | AngleTree:
        return AngleTree(text) if self._kind.value == "angles" else JacobiTree(text)
