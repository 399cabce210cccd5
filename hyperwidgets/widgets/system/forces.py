"""The form that sets a pair's force: a ready one with sliders, a formula, or a table.

The ready ones are all in `potentials.NAMED`, each with its own sentence and its own example. A
force may also have a row for each wave, and it or a row may have parts. The fields then edit the
one function at the end of a `Path`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from ...model.forms.formula import Formula
from ...model.forms.kinds import Composite, WaveForce, function_text
from ...model.forms.tabulated.potential import Tabulated
from ...model.parameters import forms_of, with_forms
from ...model.potentials import NAMED, ByJ, Contact, InWaves, NonCentral
from ...model.system import Pair, System, kinds_of_pair
from ...model.waves import PARTS
from ..common.frame.frame import Frame
from ..common.frame.refusals import in_words_of
from ..common.look import ui
from ..common.look.text import rounded, sentences, shortened, warning_html
from .fields import NO_FORCE, TABLE, TYPED, Fields, form_name, length_of
from .upload import TableForm
from .waves import WaveRows, part_text

Path = tuple[str, ...]
"""The names of a row and of a part, as far as a force has them."""

_IN_PARTS, _BY_WAVE = "non-central", "by wave"
_COMPOSITES: dict[type, str] = {NonCentral: _IN_PARTS, InWaves: _BY_WAVE}
_WEAKER = 0.25  # than a force that binds, for a new tensor or spin-orbit part
_MEANINGS = {
    NO_FORCE: "No force of its own.",
    TYPED: "Use + − * / ^, exp, sqrt, cosh and the like, or (r < 1). Other names get sliders.",
    TABLE: "Upload a text file of r and V, up to 2 MB. Units in its headings are converted.",
}
_SUM_OF_PARTS = "The force is central + tensor · S₁₂ + spin-orbit · l·S."


def _offered_forms(space: int, holder: Any) -> list[str]:
    """List the forms of a whole force, or of one that a composite `holder` holds."""
    unfit: tuple[type, ...] = {1: (ByJ,), 2: (ByJ, Contact), 3: (Contact,)}[space]
    composites = [_IN_PARTS, _BY_WAVE] if space == 3 else []
    if holder is not None:
        unfit, composites = (*unfit, WaveForce), [_IN_PARTS] * isinstance(holder, InWaves)
    named = [name for name, form in NAMED.items() if not issubclass(form, unfit)]
    return [NO_FORCE, *named, TYPED, TABLE, *composites]


def _name(force: Any) -> str:
    return _COMPOSITES.get(type(force)) or form_name(force)


def _at(force: Any, path: Path) -> Any:
    return _at(force.parts.get(path[0]), path[1:]) if path else force


def _with(force: Any, path: Path, new: Any) -> Any:
    if not path:
        return new
    return force.of_parts(force.parts | {path[0]: _with(_at(force, path[:1]), path[1:], new)})


class ForceForm(w.Box):
    """Edits the force of its frame's `pair`, `row` and `part`, by `edit(system, moved slider)`."""

    def __init__(
        self, frame: Frame, edit: Callable[[System, str], None], is_awaited: Callable[[], bool]
    ) -> None:
        self._frame, self._edit = frame, edit
        self._path: Path = ()  # of the function in the fields
        self._pairs = frame.on(ui.dropdown("Between"), lambda pair: frame.assign(pair=pair))
        self._forms: dict[type | None, w.Dropdown] = {
            holder: frame.on(ui.dropdown(label), partial(self._choose, holder))
            for holder, label in ((None, "Form"), (InWaves, "Its force"), (NonCentral, "Its form"))
        }
        self._all_pairs = ui.checkbox("all pairs", "Give every pair this force")
        frame.on(self._all_pairs, lambda is_on: self._set((), self._force) if is_on else None)
        self._rows = WaveRows(frame, partial(self._set, ()), self._forms[InWaves])
        self._parts = frame.on(ui.dropdown("Part"), lambda part: frame.assign(part=part))
        self._part_row = ui.row(self._parts, self._forms[NonCentral])
        self._table_row, self._remarks = TableForm(frame, self._take), ui.html()
        self._fields = Fields(frame, self._take, is_awaited, (self._table_row,), (self._remarks,))
        top = ui.heading("Force"), ui.row(self._pairs, self._forms[None], self._all_pairs)
        rows = self._rows, self._part_row, self._fields
        super().__init__([*top, *rows], _dom_classes=["hw-column"])

    @property
    def _force(self) -> Any:
        return forms_of(self._frame.system)[self._frame.pair]

    def _paths(self) -> dict[type | None, Path]:
        """The paths to the chosen force, row and part, each under the type of what holds it."""
        paths: dict[type | None, Path] = {None: ()}
        path: Path = ()
        if type(self._force) is InWaves and self._force.parts:
            paths[InWaves] = path = (list(self._force.parts)[self._frame.row],)
        if type(_at(self._force, path)) is NonCentral:
            paths[NonCentral] = (*path, self._frame.part)
        return paths

    def _pairs_alike(self) -> tuple[Pair, ...]:
        kinds = kinds_of_pair(self._frame.system).values()
        return next(pairs for pairs in kinds if self._frame.pair in pairs)

    def draw(self, table_at: Path | None = None) -> None:
        """Show the force, or the controls for a table that is still to come at some path."""
        system, force = self._frame.system, self._force
        names = [shortened(particle.name, 10) for particle in system.particles]
        if len(set(names)) < len(set(system.particles)):
            names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
        kinds = [(f"{names[i - 1]} and {names[j - 1]}", (i, j)) for i, j in kinds_of_pair(system)]
        ui.put(self._pairs, self._pairs_alike()[0], kinds)
        is_shared = all(other == force for other in forms_of(system).values())
        ui.put(self._all_pairs, is_shared and (self._all_pairs.value or bool(force)))
        ui.show(self._all_pairs, len(kinds) > 1)
        holders: dict[type | None, Any] = {}
        for kind, path in self._paths().items():
            holders[kind] = holder = kind and _at(force, path[:-1])
            name, self._path = TABLE if path == table_at else _name(_at(force, path)), path
            offered = dict.fromkeys([*_offered_forms(system.space, holder), name])
            ui.put(self._forms[kind], name, [(each, each) for each in offered])
            if path == table_at:
                break
        self._rows.draw(holders.get(InWaves))
        ui.show(self._part_row, NonCentral in holders)
        given = holders[NonCentral].parts if NonCentral in holders else {}
        parts = [(part_text(part) + " (none)" * (part not in given), part) for part in PARTS]
        ui.put(self._parts, self._frame.part, parts)
        function = _at(force, self._path) if table_at is None else None
        self._draw_fields(name, function, NonCentral in holders)

    def _draw_fields(self, name: str, force: Any, is_part: bool) -> None:
        system = self._frame.system
        meaning = NAMED[name].summary() if name in NAMED else _MEANINGS.get(name)
        meaning = meaning or f"{shortened(function_text(force), 120)}."
        if isinstance(force, Tabulated):
            meaning = f"{force}. {force.zero_text}"
        if name != NO_FORCE and not getattr(force, "V_unit", None):
            meaning += f" V is in {system.units.energy} and r in {system.units.length}."
        if is_part:
            meaning = sentences(_SUM_OF_PARTS, meaning if name != NO_FORCE else "")
        if system.coulomb_strength(self._frame.pair):
            meaning += " The charges add their Coulomb force."
        self._fields.draw(force, meaning)
        ui.show(self._table_row, name == TABLE)
        remarks = (in_words_of(self._frame.labels, text) for text in self._table_row.draw(force))
        self._remarks.value = "".join(map(warning_html, remarks))

    def _take(self, function: Any, slider: str = "") -> None:
        self._set(self._path, function, slider and " ".join([*self._path, slider]))

    def _set(self, path: Path, force: Any, slider: str = "") -> None:
        system = self._frame.system
        pairs = system.pairs if self._all_pairs.value else self._pairs_alike()
        whole = _with(self._force, path, force)
        self._edit(with_forms(system, dict.fromkeys(pairs, whole)), slider)
        self.draw()

    def _choose(self, holder: type | None, name: str) -> None:
        path = self._paths()[holder]
        if name == _name(_at(self._force, path)):
            self.draw()
        elif name == TABLE:
            self.draw(table_at=path)  # the present force stays until a file arrives
        else:
            self._set(path, self._starting_force(name, path))

    def _starting_force(self, name: str, path: Path) -> Any:
        """Wrap the present force in a composite, or make one of about its range that binds."""
        system, present = self._frame.system, _at(self._force, path)
        if name in _COMPOSITES.values():
            if type(present) is InWaves:
                present = _at(present, self._paths().get(InWaves, ("",)))
            if isinstance(present, WaveForce) and not isinstance(present, Composite):
                present = self._starting_force("Gaussian", path)
            if name == _BY_WAVE:
                return InWaves({"all": present})
            return present if isinstance(present, NonCentral) else NonCentral(present)
        length = length_of(present or self._force)
        energy = system.units.hbar2 / (system.reduced_mass(self._frame.pair) * length**2)
        if path and path[-1] in PARTS[1:]:
            energy *= _WEAKER
        if name == TYPED:
            return Formula("-D * exp(-r / a)", {"D": rounded(4 * energy, 2), "a": length})
        return NAMED[name].example(system.units, energy, length) if name in NAMED else None
