"""The widget that lists harmonics."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr
from traitlets import Bool, Bunch, validate

from ...geometry.tree import JacobiTree
from ...harmonics.bases.layouts import AngleTree, checked_space, layout_of
from ...harmonics.bases.orbits import MIRRORED
from ...harmonics.symbolic.formulas import MAX_DEGREE
from ...model.particles import Particle
from ...model.system import System
from ...model.terms import Term
from ...runtime.checks import Refusal, finite_number, one_of, whole_number
from ..common.export.bases import BasisCall
from ..common.export.code import Data
from ..common.export.figures import Figure, add_caption, blank_figure
from ..common.frame.jobs import Job
from ..common.frame.traits import Checked, among, as_a, as_system, between, optional
from ..common.look import ui
from ..common.look.text import figure_text, html_text, sentences, symbol_text
from ..common.views.term_view import fitting_term, term_options
from ..common.views.view import Exports, View
from .expansion import ExpansionPanel, as_target
from .listing import MAX_ROWS, PAGE_ROWS, Listing, label_text, list_rows, uncoupled_rows
from .map import MapPanel

_SPACE = ("system", "tree", "dimension")
_FILTERS = ("kind", "K_min", "K_max", "L", "M", "parity", "term", "real")
_DETAILS = ("selected", "angles", "held", "part", "expand_in")
_KINDS = {"tree": "tree", "angles": "angle tree", "gegenbauer": "Gegenbauer", "weight": "weight"}
_FORMS = {"angles": "brief", "angles, in full": "angles", "Cartesian": "cartesian"}
_MAX_DIMENSION, _MAX_SYMMETRISED_PARTICLES = 128, 8
_LONGEST_DRAWN_FORMULA = 230  # characters of LaTeX


def _as_tree(tree: Any, _: str) -> JacobiTree | AngleTree:
    checked = tree if isinstance(tree, AngleTree) else JacobiTree(tree)
    if checked.dimension == 1:
        layout_of(checked, None)  # which says why it has none
    between(2, _MAX_DIMENSION)(checked.dimension, "dimension")
    return checked


def _as_totals(L: Any, name: str) -> int | tuple[int, ...]:
    totals = tuple(whole_number(n, name, MIRRORED) for n in (L if np.ndim(L) else [L]))
    return totals if np.ndim(L) else totals[0]


def _as_angles(angles: Any, name: str) -> tuple[str, ...]:
    if isinstance(angles, str) or len(set(angles)) != 2:
        raise Refusal(f"{name}={angles!r} is not two angles. Write it like ('alpha', 'theta1').")
    return tuple(map(str, angles))


def _as_held(angles: Any, _: str) -> dict[str, float]:
    return {str(name): finite_number(value, str(name)) for name, value in dict(angles).items()}


def _kinds_for(tree: JacobiTree | AngleTree | None) -> list[str]:
    """List the kinds of basis that exist with this tree, the usual one first."""
    of_tree = ["angles" if isinstance(tree, AngleTree) else "tree"] if tree else []
    return [*of_tree, "gegenbauer", "weight"]


def _chain(d: int, space: int = 3) -> JacobiTree | None:
    if d % space or d > _MAX_DIMENSION:
        return None
    return JacobiTree.chain(d // space + 1, space)


class HarmonicTable(View):
    """Harmonics with their formulas, and a map and an expansion of the chosen one.

    Parameters
    ----------
    space
        A Jacobi tree, an `AngleTree`, a dimension, a System, or a ready basis.
    **traits
        Starting values of the attributes.

    Attributes
    ----------
    tree, dimension, kind, K_min, K_max, L, M, parity, real
        As for `basis`. L and M apply to tree harmonics only.
    system, term
        The masses, equal by default; and a term, whose symmetrised combinations are then listed.
    form
        As for `latex`.
    page, selected
        The page, counted from 1, and the chosen row, counted from 0.
    angles, held, part
        The two angles of the map, the values of others in radians, and "real" or "imaginary".
    expand_in
        A tree, or "uncoupled", "coupled", "gegenbauer" or "weight".

    Once a row is chosen, or its map or expansion is set, `data` holds these two as well.

    Examples
    --------
    >>> table = hw.HarmonicTable("((1,2),3)", K_max=4, L=0)
    >>> table.code
    "hw.basis('((1,2),3)', K_max=4, kind='tree', L=0)"
    >>> table.data.sizes["harmonic"]
    6
    """

    system = optional(as_system)
    tree = optional(_as_tree)
    dimension = Checked(between(2, _MAX_DIMENSION))
    kind = Checked(among(*_KINDS))
    K_min = Checked(between(0, MAX_DEGREE), 0)
    K_max = Checked(between(0, MAX_DEGREE), 4)
    L = optional(_as_totals)
    M = optional(partial(whole_number, minimum=None))
    parity = optional(partial(whole_number, minimum=None))
    term = optional(as_a(str))
    real = Bool(False)
    form = Checked(among(*_FORMS.values()), "brief")
    page = Checked(partial(whole_number, minimum=1), 1)
    selected = Checked(whole_number, PAGE_ROWS - 1)
    angles = optional(_as_angles)
    held = Checked(_as_held, {})
    part = Checked(among("real", "imaginary"), "real")
    expand_in = optional(as_target)

    _name = "harmonics"
    _job: Job[Listing]

    def __init__(self, space: Any = "((1,2),3)", **traits: Any) -> None:
        super().__init__()
        start, rows = _read_space(space)
        wants_vectors = any(traits.get(name) is not None for name in ("L", "M", "term"))
        if isinstance(space, Integral) and wants_vectors:
            start["kind"] = _kinds_for(start["tree"])[0]
        self._take_arguments(start | traits)
        if self.kind != "tree" and (self.L, self.M) != (None, None):
            raise Refusal(
                f"L and M label the harmonics of a Jacobi tree, and {self.kind} harmonics have "
                "neither. Leave them out, or pass a tree such as '((1,2),3)'."
            )
        # A ready basis may hold only some rows. They are listed while the filters are as it says.
        self._given = self.settings(*_SPACE, *_FILTERS), None if traits.keys() & _FILTERS else rows
        self._build()
        self._start()
        self._has_details = bool(traits.keys() & _DETAILS)
        self._job.raise_failure()

    def to_csv(self) -> str:
        """Return every row's labels as CSV, with its LaTeX too if there are at most 2,000 rows."""
        self._require_current()
        return self._job.answer.csv(self.form)

    def to_latex(self) -> str:
        """Return up to 2,000 rows as a LaTeX longtable."""
        self._require_current()
        return self._job.answer.latex(self.form)

    @validate("system")
    def _require_an_angle(self, proposal: Bunch) -> System | None:
        if proposal.value is not None and proposal.value.dimension == 1:
            layout_of(checked_space(proposal.value), None)
        return proposal.value

    @validate("tree")
    def _take_space_of_system(self, proposal: Bunch) -> Any:
        tree, system = proposal.value, self.system
        is_plain = isinstance(tree, JacobiTree) and tree.space == 3
        if is_plain and system and len(tree.particles) == len(system.particles):
            return JacobiTree(tree, system.space)
        return tree

    @property
    def _axes(self) -> int:
        """The number of axes of a Jacobi vector."""
        return int(getattr(self.tree, "space", 3))

    @validate("kind")
    def _require_possible_kind(self, proposal: Bunch) -> str:
        return one_of(proposal.value, "kind", _kinds_for(self.tree))

    @validate("term")
    def _require_possible_term(self, proposal: Bunch) -> str | None:
        if proposal.value is not None and not isinstance(self.tree, JacobiTree):
            raise Refusal(f"term={proposal.value!r} needs particles. Give a Jacobi tree first.")
        return proposal.value and str(Term.parse(proposal.value, self._particles()))

    def _particles(self) -> System:
        count = self.dimension // self._axes + 1
        return self.system or System([Particle("b", 1)] * count, space=self._axes)

    def _has_terms(self) -> bool:
        return self.kind == "tree" and self.dimension < self._axes * _MAX_SYMMETRISED_PARTICLES

    def _build(self) -> None:
        # The page is one piece of HTML. Radio buttons lie over its rows, to take clicks.
        self._rows = ui.html("hw-rows")
        self._picker = ui.classed(w.RadioButtons(tooltip="Choose a row"), "hw-picker")
        self.on(self._picker, lambda row: self.assign(selected=row))
        sheet = ui.classed(w.Box([self._rows, self._picker]), "hw-sheet")
        sheet = ui.classed(w.Box([sheet]), "hw-scroll")
        self._previous = self.on(ui.button("‹ Previous"), partial(self._turn, -1))
        self._next = self.on(ui.button("Next ›"), partial(self._turn, 1))
        self._count = ui.note()
        page = self.bind(ui.integer_box("Page", 120), "page")
        row = self.bind(ui.integer_box("Chosen row", 164), "selected")
        details = ui.side_by_side()
        covers = ui.row(self._previous, self._next, page, self._count, row), sheet, details
        self._job = self.job("Listing harmonics", *covers, restores=self.setting_names())
        self._formulas = self.job("Writing formulas", self._rows)
        details.children = self._map, self._expansion = MapPanel(self), ExpansionPanel(self)
        self._lay_out(self._filters(), *covers)

    def _filters(self) -> w.Box:
        """A control that does not apply to the present kind of basis is hidden."""

        def is_free() -> bool:  # of a term, which fixes the quantum numbers
            return not (self.kind == "tree" and self.term)

        def is_coupling() -> bool:
            return self.kind == "tree" and not self.term and self._axes > 1

        def has_complex_form() -> bool:
            return is_free() and (self.kind != "tree" or self._axes > 1)

        def numbers(name: str, blank: str, usual: range) -> Callable[[], ui.Options]:
            def options() -> ui.Options:
                mirrored = [MIRRORED] * (name == "L" and self._axes == 2)
                values = dict.fromkeys([None, *mirrored, *usual, getattr(self, name)])
                return [(blank if n is None else label_text(name, n), n) for n in values]

            return options

        def kinds() -> ui.Options:
            return [(_KINDS[kind], kind) for kind in _kinds_for(self.tree)]

        def terms() -> ui.Options:
            listed = term_options(self._particles(), self.term) if self._has_terms() else []
            return [("any", None), *listed]

        def read_tree(text: str) -> None:
            self.tree = AngleTree(text) if self.kind == "angles" else JacobiTree(text, self._axes)

        self.labels["K_max"] = "K to"
        parities = [("any", None), ("even", 1), ("odd", -1)]
        first = ui.row(
            self.bind(ui.dropdown("Basis"), "kind", options=kinds),
            self.bind(
                ui.text_box("Tree", 230),
                value=lambda: str(self.tree or ""),
                enter=read_tree,
                visible=lambda: self.kind in ("tree", "angles"),
            ),
            self.bind(ui.integer_box("d", 76), "dimension"),
            self.bind(ui.dropdown("Formulas", _FORMS), "form"),
            self.bind(ui.checkbox("real"), "real", visible=has_complex_form),
        )
        Ls, Ms = numbers("L", "uncoupled", range(9)), numbers("M", "any", range(-4, 5))
        second = ui.row(
            self.bind(ui.integer_box("K from", 110), "K_min"),
            self.bind(ui.integer_box("to", 84), "K_max"),
            self.bind(ui.dropdown("L"), "L", options=Ls, visible=is_coupling),
            self.bind(ui.dropdown("M"), "M", options=Ms, visible=is_coupling),
            self.bind(ui.dropdown("Parity"), "parity", options=lambda: parities, visible=is_free),
            self.bind(ui.dropdown("Symmetry"), "term", options=terms, visible=self._has_terms),
        )
        return ui.column(first, second)

    def _turn(self, direction: int) -> None:
        self.page = max(self.page + direction, 1)

    def _follow(self, changed: set[str]) -> None:
        """Whichever of system, tree and dimension has changed decides the others."""
        leaders = [getattr(self, name) for name in _SPACE if self._has_changed(name)]
        leader = next(filter(None, leaders), self.dimension)
        self.dimension = d = getattr(leader, "dimension", leader)
        axes = getattr(leader, "space", self._axes)
        if self.system is not None and (self.system.dimension, self.system.space) != (d, axes):
            self.system = None
        if self.tree is None or (self.tree.dimension, self._axes) != (d, axes):
            self.tree = _chain(d, axes)
        if self._axes != getattr(self._before["tree"], "space", self._axes):
            self._reset(changed, L=None, M=None)
        if self.kind not in _kinds_for(self.tree):
            self.kind = _kinds_for(self.tree)[0]
        if not isinstance(self.tree, JacobiTree):
            self.term = None
        if self.term and fitting_term(self.term, self._particles()) != self.term:
            self.term = None
        while d > self._before["dimension"] and uncoupled_rows(d, 0, self.K_max) > MAX_ROWS:
            self.K_max -= 1
            self.K_min = min(self.K_min, self.K_max)
        if changed.intersection(_DETAILS):
            self._has_details = True
        if "selected" in changed:
            self._reset(changed, page=self.selected // PAGE_ROWS + 1)

    def _update(self) -> None:
        options = self.settings("K_max", "kind", "K_min", "parity", "real")
        options |= self.settings("L", "M") if self.kind == "tree" else {"L": None, "M": None}
        space = self.tree if self.tree and self.kind in ("tree", "angles") else self.dimension
        filters, rows = self._given
        call = BasisCall(space, options, rows if filters == self.settings(*filters) else None)
        particles = self._particles() if self._has_terms() else None
        listing = self._job.ask(list_rows, call, particles, self.term)
        if listing is not None:
            self._show_page(listing)
            self._map.draw(listing)
            self._expansion.draw(listing)

    def _show_page(self, listing: Listing) -> None:
        pages = math.ceil(listing.size / PAGE_ROWS)
        self.assign(page=min(self.page, pages), selected=min(self.selected, listing.size - 1))
        self._previous.disabled, self._next.disabled = self.page == 1, self.page == pages
        self._count.value = f"of {pages:,} · {listing.size:,} rows"
        self.strip.summary = f"<b>{html_text(listing.data.attrs['title'])}</b> {self._set_aside()}"
        rows = listing.rows_of_page(self.page)
        if formulas := self._formulas.ask(listing.formulas, rows, self.form):
            self._rows.value = listing.page_html(rows, formulas)
            ui.put(self._picker, self.selected, [(f"row {n}", n) for n in rows])

    def _set_aside(self) -> str:
        """Name the filters that are set but do not apply."""
        unused = [] if self.kind == "tree" else ["L", "M"]
        if self.term:
            unused += ["L", "M", "parity"] if self._has_terms() else ["term"]
        names = [name for name, value in self.settings(*unused).items() if value is not None]
        return f"Not applied to these harmonics: {', '.join(names)}." if names else ""

    def _exports(self) -> Exports:
        return {"CSV": ("csv", self.to_csv), "LaTeX": ("tex", self.to_latex), **super()._exports()}

    def _title(self) -> str:
        return f"{self.kind} harmonics for d = {self.dimension}, up to K = {self.K_max}"

    def _result(self) -> Data:
        basis = self._job.answer.result
        return self._bundle(basis, {}) if self._has_details else basis

    def _figure(self) -> Figure:
        figure, listing = blank_figure(8.6, 3.8), self._job.answer
        left, right = figure.subplots(1, 2, width_ratios=[7, 3])
        names = list(listing.labels)[:7]
        lines = [["", *map(symbol_text, names)]]
        for n, formula in zip(listing.rows_of_page(self.page), self._formulas.answer, strict=True):
            drawn = f"${formula}$" if len(formula) < _LONGEST_DRAWN_FORMULA else "(a long formula)"
            lines.append([str(n), *(listing.labels[name][n] for name in names), drawn])
        look = {"size": 8 if listing.is_mixed else 9, "va": "center", "clip_on": True}
        for at, cells in enumerate(lines):
            for place, cell in enumerate(cells):
                colour = "black" if at and place else "grey"
                left.text(0.055 * place, 0.96 - 0.115 * at, cell, color=colour, **look)
        left.set_title(figure_text(listing.data.attrs["title"]), loc="left", size=10)
        left.set_axis_off()
        the_map, expansion = self._pictures()
        if the_map.chart is not None:
            the_map.chart.plot(right)
        captions = the_map.paper_caption, expansion.paper_caption or expansion.caption
        add_caption(figure, sentences(*captions), 150)
        return figure


def _read_space(space: Any) -> tuple[dict[str, Any], tuple[int, ...] | None]:
    """Return the settings that a first argument stands for, and the rows of a ready selection."""
    if isinstance(space, System):
        return _read_space(checked_space(space))[0] | {"system": space}, None
    if isinstance(space, xr.Dataset | xr.DataArray):
        call = BasisCall.of(space)
        start = _read_space(call.space)[0] | call.options
        if "coefficient" not in space:
            return start, call.rows
        return start | {"system": space, "term": space.attrs["term"], "L": None, "M": None}, None
    space = checked_space(space)
    if isinstance(space, int):
        return {"dimension": space, "tree": _chain(space), "kind": "gegenbauer"}, None
    return {
        "dimension": _as_tree(space, "").dimension,
        "tree": space,
        "kind": _kinds_for(space)[0],
    }, None
