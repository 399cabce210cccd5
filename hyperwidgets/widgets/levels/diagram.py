"""The widget that shows the levels of several terms."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import xarray as xr
from traitlets import Bool, Bunch, validate

from ...dynamics.bound.fit import ZEROS
from ...dynamics.emulation.sketch import Sketch
from ...dynamics.observables.plane import has_plane
from ...model.arguments import checked_pair
from ...model.parameters import parameters_of, with_values
from ...model.potentials import Contact
from ...model.system import Pair, System, forms_of
from ...model.terms import Term, default_term, usual_terms
from ...model.units import Units
from ...runtime.checks import Refusal, TypeRefusal, one_of, whole_number
from ..common.charts.panel import Panel, Picture, SidePanel
from ..common.export.code import Result
from ..common.frame.jobs import Job
from ..common.frame.refusals import in_words_of
from ..common.frame.traits import Checked, among, as_a, between, interval, optional, positive
from ..common.look import text, ui
from ..common.views.term_view import ACCURACY, HARMONICS, fitting_term, has_j
from .columns import Column, Columns, after_sketches, sketches_of, solved_columns
from .details import DETAILS, ChosenLevel, transition_picture, transition_table
from .ladder import Ladder, Level, level_text
from .measured import MeasuredForm, Measurement, as_measurements
from .plane import LevelPlane
from .sliders import SliderRows, TunableView, parameter_text, usual_range
from .sweep import Sweep, Swept, suits_efimov
from .table import table_html
from .wave import WavePanel

_MOST_TERMS = 8
_NO_LADDER = Ladder({}, Units.named("atomic"), [], None)
_ENDS_A_FIT = {"system", "sliders", "slider_values", "held", "measured", "counted_from", *ACCURACY}


class _Problem(NamedTuple):
    """The sliders' `values`, the `system` that has them, and the keywords of `bound_states`."""

    values: Mapping[str, float]
    system: System
    options: dict[str, Any]


def _as_terms(terms: Any, _: str = "") -> tuple[str, ...]:
    if isinstance(terms, str):
        terms = re.split(r",?\s+|;\s*", re.sub(r"\s*=\s*", "=", terms.strip()))
    listed = tuple(dict.fromkeys(str(term) for term in terms if term))
    if len(listed) > _MOST_TERMS:
        raise Refusal(f"{len(listed)} terms are more than fit. Keep up to {_MOST_TERMS}.")
    return listed


def _as_level(level: Any, name: str) -> Level:
    if not isinstance(level, tuple | list) or len(level) != 2:
        raise TypeRefusal(f"{name}={level!r} is not a term and a state. Write it like ('1Po', 0).")
    return str(level[0]), whole_number(level[1], "state")


def _usual_settings(system: System) -> dict[str, Any]:
    """Show up to four terms of natural parity, where they are likely to be bound and quick."""
    bodies = len(system.particles)
    # Contacts bind few levels, and the search for one that is not there is slow.
    has_contact = any(isinstance(form, Contact) for form in forms_of(system).values())
    is_light = system.is_coulomb or (system.space == 1 and not (has_contact or system.by_wave))
    is_quick = bodies == 2 or (bodies == 3 and is_light)
    terms = [Term.parse(term, system) for term in usual_terms(system)] if is_quick else []
    natural = [str(term) for term in terms if system.by_j or term.parity == (-1) ** term.L]
    columns = [term for term in natural if "[" not in term][:4]  # a diagram is no spin's
    unset = dict.fromkeys(["partner", "pair", "R", "log_axis", "sweep", "sweep_range", "measured"])
    count = 1 if bodies > 3 or has_contact or (bodies == 3 and system.by_wave) else 3
    return {**unset, "terms": columns, "count": count, "state": 0, "resonances": False}


class LevelDiagram(TunableView):
    """The levels of several terms, a close look at one of them, and how they follow sliders.

    `data` is the result of `bound_states` for `term`. All else on screen comes with a prefix, such
    as `term_1Po_limit`, `shape_density`, `transition_rate`, `sweep_limit` and `fit_value`.

    Parameters
    ----------
    system
        A System, its name, or a result that records one.
    **traits
        Starting values of the attributes.

    Attributes
    ----------
    system, count, K_max, tolerance, representation
        As for `bound_states`. A new system resets them, and all that follows.
    terms
        The columns of the diagram, up to eight; `term` is always among them.
    term, state, pair
        The chosen level, or None for no state; and a pair, to show only its distance.
    R
        For three on a line, the radius of the circle. By default it holds half the probability.
    partner
        A (term, state) whose transition with the chosen level is shown.
    resonances, log_axis
        Whether to seek those below the second threshold; whether binding energies are logarithmic.
    sliders, slider_values
        Up to four names that `vary` knows, in a list or a dict of their ranges; and a dict of their
        values. All that is shown is of `varied`, the system with those values.
    measured, counted_from
        As for `fit_levels`.
    fitted, held
        True moves the sliders, apart from those `held`, to the best fit. Any move ends it.
    sweep, sweep_range, sweep_points
        A name that `vary` knows, its lowest and highest value, and the number of values.
    efimov
        Whether a sweep of three identical bosons is drawn against 1 / a.

    Examples
    --------
    >>> diagram = hw.LevelDiagram("H", terms=["S", "Po"], count=2)
    >>> diagram.data.limit.values.round(6), diagram.data.term_Po_limit.values.round(6)
    (array([-0.5  , -0.125]), array([-0.125   , -0.055556]))
    >>> diagram.slider_values = {"charge 2": 2}
    >>> diagram.data.limit.values.round(6)
    array([-2. , -0.5])
    """

    terms = Checked(_as_terms, ())
    count = Checked(between(1, 12), 3)
    representation = optional(among(HARMONICS, "elements", "gaussians"))
    resonances = Bool(False)
    state = optional(whole_number)
    R = optional(positive)
    partner = optional(_as_level)
    pair: Checked[Pair | None] = optional(as_a(tuple))
    log_axis = optional(as_a(bool))
    sweep = optional(as_a(str))
    sweep_range = optional(interval)
    sweep_points = Checked(between(2, 129), 13)
    efimov = Bool(True)
    measured = Checked(as_measurements, ())
    counted_from = Checked(among(*ZEROS), "zero")
    fitted = Bool(False)

    _name = "levels"
    _job: Job[tuple[_Problem, Columns]]
    _sketches: Job[dict[str, Sketch]]
    _sweep_job: Job[Swept]
    _sketched: Mapping[str, Sketch] = {}  # those that suit the present settings
    _fit_start: System | None = None
    _ladder = _NO_LADDER

    def __init__(self, system: Any = "He", term: str | None = None, **traits: Any) -> None:
        super().__init__()
        self.system = system
        if isinstance(system, xr.Dataset | xr.DataArray):
            term = term or system.attrs.get("term")
        columns = _as_terms(traits.get("terms", ()))
        term = term or (columns[0] if columns else fitting_term(None, self.system))
        self._take_arguments(_usual_settings(self.system) | {"term": term} | traits)
        self._build()
        self._start()
        self._job.raise_failure()

    @validate("terms")
    def _require_possible_terms(self, proposal: Bunch) -> tuple[str, ...]:
        return self._distinct(proposal.value)

    @validate("measured")
    def _require_possible_levels(self, proposal: Bunch) -> tuple[Measurement, ...]:
        _as_terms(self._distinct(row.term for row in proposal.value))
        return proposal.value

    @validate("partner")
    def _require_possible_partner(self, proposal: Bunch) -> Level | None:
        level = proposal.value
        return level and (str(Term.parse(level[0], self.system)), level[1])

    @validate("pair")
    def _require_possible_pair(self, proposal: Bunch) -> Pair | None:
        return proposal.value and checked_pair(proposal.value, len(self.system.particles))

    @validate("sweep")
    def _require_known_parameter(self, proposal: Bunch) -> str | None:
        return proposal.value and one_of(proposal.value, "sweep", parameters_of(self.system))

    def _distinct(self, terms: Iterable[str]) -> tuple[str, ...]:
        """Keep each term once, in its first spelling."""
        return tuple(map(str, dict.fromkeys(Term.parse(term, self.system) for term in terms)))

    def _column_of(self, term: str) -> str:
        """Return a term as its column spells it."""
        parsed = Term.parse(term, self.system)
        return next((each for each in self.terms if Term.parse(each, self.system) == parsed), term)

    def _build(self) -> None:
        self._panel = Panel(self, 290, clicked=self._clicked, hint="click a level")
        ui.classed(self._panel, "hw-ladder", "hw-beside")
        self._table, self._remarks = ui.html(), ui.note()
        covers = self._panel, self._table, self._remarks
        self._job = self.job("Finding levels", *covers, restores=self.setting_names())
        self._sketches, self._plane = self.job("Training the emulator"), LevelPlane(self)
        self._wave = WavePanel(self, self._clicked_curves)
        self._form = MeasuredForm(self)
        self._details = [SidePanel(self, "Looking at the level", 205) for _ in DETAILS]
        self._transition = ui.classed(SidePanel(self, "Computing the transition"), "hw-transition")
        self._sweep = Panel(self, 250)
        swept = ["sweep", "sweep_range", "sweep_points"]
        self._sweep_job = self.job("Sweeping", self._sweep, restores=swept)
        columns = ui.text_box("Columns", 200, "The terms to show, separated by spaces")
        top = ui.row(
            *self._subject_lists(lambda: self.terms),
            self.bind(columns, "terms", value=lambda: " ".join(self.terms)),
            self.bind(ui.integer_box("Levels", 100), "count"),
            *self._solve_controls(lambda: self._columns().get(self.term, Column()).data),
            self.bind(ui.checkbox("resonances"), "resonances"),
            self._form.toggle,
            *self._slider_buttons(),
            self._form.fit_button,
        )
        choices = ui.row(*self._sweep_controls()), ui.row(*self._level_controls())
        listing = ui.column(*choices, self._transition, self._table, self._remarks)
        details = ui.classed(ui.side_by_side(*self._details), "hw-small")
        panels = ui.side_by_side(
            self._sweep, self._panel, self._plane, self._wave, self._form, listing
        )
        sliders = SliderRows(self, lambda: self.measured)
        self._lay_out(ui.column(top, sliders, self._form.result), panels, details)

    def _sweep_controls(self) -> Iterator[Any]:
        def parameters() -> ui.Options:
            names = parameters_of(self.system)
            return [("nothing", None), *((parameter_text(self.system, n), n) for n in names)]

        def end(which: int) -> float | None:
            return self.sweep_range[which] if self.sweep_range else None

        def set_range(_: float) -> None:
            self.sweep_range = [box.value for box in ends]

        self.labels["sweep_range"] = "The sweep"
        ends = ui.number_box("from", 108), ui.number_box("to", 90)
        while_sweeping = partial(self.bind, visible=lambda: self.sweep)
        yield self.bind(ui.dropdown("Sweep"), "sweep", options=parameters)
        for which, box in enumerate(ends):
            yield while_sweeping(box, value=partial(end, which), enter=set_range)
        yield while_sweeping(ui.integer_box("Points", 100), "sweep_points")
        yield self.bind(ui.checkbox("Efimov axes"), "efimov", visible=self._suits_efimov)

    def _level_controls(self) -> Iterator[Any]:
        """The lists do by keyboard what clicks on levels do."""

        def levels(without: str = "") -> list[tuple[str, Level]]:
            return [(level_text(each), each) for each in self._ladder.levels if each[0] != without]

        def select(level: Level | None) -> None:
            term, state = level or (self.term, None)
            self.assign(term=term, state=state)

        yield self.bind(
            ui.dropdown("Level"),
            value=lambda: (self.term, self.state),
            enter=select,
            options=lambda: [("none", None), *levels()],
        )
        yield self.bind(
            ui.dropdown("with"),
            "partner",
            options=lambda: [("no transition", None), *levels(self.term)],
            visible=lambda: self._ladder.chosen and self._has_light() and levels(self.term),
        )
        yield self.bind(
            ui.checkbox("log axis", "Binding energies on a logarithmic axis"),
            "log_axis",
            value=lambda: self._ladder.is_log,
            visible=lambda: self._ladder.thresholds and not self.sweep,
        )

    def _follow(self, changed: set[str]) -> None:
        super()._follow(changed)
        if "system" in changed:
            self._reset(changed, **_usual_settings(self.system))
        if changed & {"system", "term", "terms", "partner", "measured", "counted_from"}:
            self._follow_terms()
        if "sliders" in changed and not self._before["sliders"] and self._ladder.is_log:
            self._reset(changed, log_axis=True)  # as it was, since sliders keep the axis steady
        if changed & _ENDS_A_FIT:
            self._reset(changed, fitted=False)
        if "fitted" in changed:
            self._fit_start = self.varied
        is_other_sweep = "sweep" in changed and "sweep_range" not in changed
        if self.sweep and (is_other_sweep or self.sweep_range is None):
            self.sweep_range = self.sliders.get(self.sweep) or usual_range(self.system, self.sweep)

    def _follow_terms(self) -> None:
        """Give a column to each level that is chosen or measured, and spell its term alike."""
        needed = [row.term for row in self.measured] + [self.term, *(self.partner or ())[:1]]
        if self.measured and self.counted_from == "ground":
            needed.append(default_term(self.system))
        wanted = {Term.parse(term, self.system) for term in needed}
        terms = self._distinct([*self.terms, *needed])
        spare = [term for term in terms if Term.parse(term, self.system) not in wanted]
        dropped = spare[: max(len(terms) - _MOST_TERMS, 0)]
        self.terms = [term for term in terms if term not in dropped][-_MOST_TERMS:]
        self.term = self._column_of(self.term)
        self.partner = self.partner and (self._column_of(self.partner[0]), self.partner[1])
        self.count = max([self.count, *(row.state + 1 for row in self.measured)])

    def _forget(self) -> None:
        super()._forget()
        self._ladder, self._sketched, self._fit_start = _NO_LADDER, {}, None

    @property
    def _options(self) -> dict[str, Any]:
        return {"count": self.count, **self._accuracy}

    @property
    def _problem(self) -> _Problem:
        return _Problem(self.slider_values, self.varied, self._options)

    def _columns(self, problem: _Problem | None = None) -> Columns:
        """Return the columns that are solved so far for a problem, by default the present one."""
        solved, columns = self._job.result or (None, {})
        return columns if solved and solved[1:] == (problem or self._problem)[1:] else {}

    def _solve(
        self, problem: _Problem, terms: tuple[str, ...], with_resonances: bool
    ) -> Iterator[tuple[_Problem, Columns]]:
        values, system, options = problem
        known = {term: self._columns(problem).get(term, Column()) for term in terms}
        if not with_resonances:
            known = {term: Column(column.levels, column.final) for term, column in known.items()}
        steps = solved_columns(system, options, known, with_resonances, lambda: self.term)
        if values:
            steps = after_sketches(steps, known, self._sketched, values)
        return ((problem, columns) for columns in steps)

    def _update(self) -> None:
        self._show_fit()
        self._sketched = {}
        if self.sliders:
            request = self.system, self.terms, self.sliders, self._options
            self._sketched = self._sketches.ask(sketches_of, *request) or {}
        else:
            self._sketches.drop()
        self._job.ask(self._solve, self._problem, self.terms, self.resonances)
        chosen = [] if self.state is None else [(self.term, self.state)]
        if chosen and self.partner and self.partner[0] != self.term and not self._has_j():
            chosen.append(self.partner)
        log = False if self.sweep else self.log_axis
        ladder = Ladder(self._columns(), self.system.units, chosen, log, bool(self.sliders))
        column = ladder.columns.get(self.term, Column())
        has_ladder = not self._show_sweep() or bool(self.measured)
        if self._job.is_current:
            self._show_ladder(ladder, has_ladder)
        ui.show(self._panel, has_ladder)
        self._show_wave(column)
        self._show_details(ladder, column)

    def _show_wave(self, column: Column) -> None:
        sketch, values, system = self._sketched.get(self.term), self.slider_values, self.varied
        if has_plane(system) and self.state is not None:
            self._plane.follow_level(
                system, (self.term, self.state), column, self.R, sketch, values
            )
        else:
            self._plane.hide()
        has_curves = len(system.particles) > 2 or not has_j(self.term, system)
        if (self.sliders and has_curves) or has_plane(system):
            profile = sketch.profile(values) if sketch else None
            self._wave.draw(system, self.term, self.state, column, profile, self._plane.R)
        else:
            self._wave.hide()

    def _show_fit(self) -> None:
        if not self.fitted:
            self._form.result.hide()
            return
        over = {name: span for name, span in self.sliders.items() if name not in self.held}
        self._fit_start = self._fit_start or self.varied
        request = self._fit_start, self.measured, over, self.counted_from, self._accuracy
        if (fit := self._form.show_fit(*request)) is not None:
            best = zip(fit.parameter.values.tolist(), fit.value.values.tolist(), strict=True)
            self.slider_values = {**self.slider_values, **dict(best)}

    def _show_ladder(self, ladder: Ladder, visible: bool) -> None:
        ground = self.measured and (self._column_of(default_term(self.system)), 0)
        for term, state, energy, error in self.measured:
            zero = ground if ground and self.counted_from == "ground" else self.counted_from
            ladder.add_measured((self._column_of(term), state), energy, error, zero)
        self._ladder, verdict = ladder, ladder.accuracy()
        remarks, results = in_words_of(self.labels, ladder.remarks()), {}
        for term, column in ladder.columns.items():
            name = re.sub(r"(?<=\d)\+", "_plus", term.replace("-", "_minus"))
            name = re.sub(r"\W+", "_", name).rstrip("_")
            results["" if term == self.term else f"term_{name}"] = column.levels
            results[f"resonance_{name}"] = column.resonances
        values = "; ".join(
            f"{level_text(level)}: {text.with_error(rung.energy, rung.error)}"
            for level, rung in ladder.levels.items()
        )
        title = f"Levels of {text.shortened(self.system.name, 30)}"
        moved = [
            f"{parameter_text(self.system, n)} = {v:g}." for n, v in self.slider_values.items()
        ]
        picture = Picture(
            ladder.chart(title, self._panel.chart),
            results={name: part for name, part in results.items() if isinstance(part, Result)},
            title="Levels",
            paper_caption=f"{' '.join([*moved, values])}\n{text.sentences(verdict[0], remarks)}",
        )
        self._panel.show(picture, visible)
        self._table.value, self._remarks.value = table_html(ladder), text.html_text(remarks)
        self._state_accuracy(verdict)

    def _show_details(self, ladder: Ladder, column: Column) -> None:
        """While a slider moves they fade and keep their place."""
        level, levels = (self.term, self.state), column.levels
        has_level = column.final and level in ladder.levels
        if self.sliders and not column.final:
            for panel in *self._details, self._transition:
                panel.job.postpone()
            return
        for panel, picture in zip(self._details, DETAILS, strict=True):
            if has_level and isinstance(levels, Result):
                panel.follow(picture, ChosenLevel(self.varied, levels, ladder.chosen[0], self.pair))
            else:
                panel.hide()
        if has_level and len(ladder.chosen) == 2:
            lower, upper = sorted(ladder.chosen, key=lambda level: ladder.levels[level].energy)
            request = self.varied, lower[0], upper[0], self.count
            if table := self._transition.ask(transition_table, *request):
                self._transition.show(transition_picture(table, lower, upper))
        else:
            self._transition.hide()

    def _has_j(self) -> bool:
        return any(has_j(term, self.system) for term in self.terms)

    def _has_light(self) -> bool:
        return any(self.system.charges) and not self._has_j()

    def _suits_efimov(self) -> bool:
        return self.sweep is not None and suits_efimov(self.system, self.sweep)

    def _show_sweep(self) -> bool:
        """Tell whether there is a picture. The swept number's own slider only moves its mark."""
        if not (self.sweep and self.sweep_range):
            self._sweep_job.drop()
            self._sweep.show(None)
            return False
        others = {name: value for name, value in self.slider_values.items() if name != self.sweep}
        axis = self.sweep, self.sweep_range, self.sweep_points, self.efimov and self._suits_efimov()
        sweep = Sweep(with_values(self.system, others), self.term, self._options, *axis)
        if swept := self._sweep_job.ask(Sweep.pictures, sweep, bool(others)):
            own = parameters_of(self.system)[self.sweep].value
            self._sweep.show(swept.marked_at(self.slider_values.get(self.sweep, own)))
        return self._sweep.picture is not None

    def _clicked_curves(self, R: float, _: float) -> None:
        if self._plane.R:
            self._plane.move_to(R)

    def _clicked(self, x: float, y: float) -> None:
        if level := self._ladder.nearest(x, y):
            before = self.term, self.state
            is_pair = before in self._ladder.levels and self.term != level[0]
            partner = before if is_pair and self._has_light() else None
            self.assign(term=level[0], state=level[1], partner=partner)
