"""All the widgets for one system, on pages."""

import math
import os
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import xarray as xr
from traitlets import Bunch, validate

from ...files.netcdf import write_whole
from ...geometry.tree import JacobiTree
from ...runtime.checks import Refusal, finite_number
from ..common.export.code import Data
from ..common.export.figures import Figure
from ..common.export.files import download_link, file_content
from ..common.frame.controls import system_list, upload_button
from ..common.frame.jobs import SCREEN
from ..common.frame.refusals import in_words_of, or_refusal
from ..common.frame.traits import Checked, among, as_a, optional
from ..common.look import ui
from ..common.look.text import quiet_html, warning_html
from ..common.views.particles import editable
from ..common.views.term_view import TermView, carried_term, fitting_term
from ..common.views.view import View
from ..tree.editor import of_same_size, opening_scene
from ..tree.scene import WATER
from .file import State, read_state, state_text
from .pages import PAGES, QUESTIONS, SHARED


class Explorer(TermView):
    """Every widget for one system, on linked pages, whose whole state can be saved as one file.

    A page is built when it is first opened, and catches up whenever it is opened again.
    `data`, `code` and `figure` are those of the open page.

    Parameters
    ----------
    system
        A System of 2 to 16 particles, its name, or a result that records one.

    Attributes
    ----------
    system, tree, term, energy
        Shared by the pages. The energy is None until a page has chosen one. A new system opens on
        its ground state's term, unless `assign` sets both; an edit on a page keeps the term.
    page
        "system", "tree", "harmonics", "ladders", "matrices", "levels", "eigenphases" or "spectrum".

    Examples
    --------
    >>> explorer = hw.Explorer(hw.System.named("Ps-"), page="harmonics")
    >>> explorer.tree = "((1,3),2)"
    >>> explorer.view.tree
    JacobiTree('((1,3),2)')
    """

    system = Checked(editable)
    tree = Checked(as_a(JacobiTree))
    energy = optional(finite_number)
    page = Checked(among(*PAGES), "tree")

    _name = "explorer"
    _is_given_a_term = False  # by the present `assign`, though it may be the old one

    def __init__(self, system: Any = "He", term: str | None = None, *, page: str = "tree") -> None:
        super().__init__()
        scene = opening_scene(system)
        self.system, self.tree = scene.system, scene.tree
        is_result = isinstance(system, xr.Dataset | xr.DataArray)
        recorded = system.attrs.get("term") if is_result else None
        self.term, self.page = term or fitting_term(recorded, self.system), page
        self._views: dict[str, View] = {}
        self._given: dict[str, State] = {}  # the state that each page last had
        self._unbuilt: dict[str, dict[str, Any]] = {"tree": {"positions": scene.positions}}
        self._build()
        self._start()

    @property
    def view(self) -> Any:
        """The widget on the open page."""
        if self.page not in self._views:
            raise Refusal(f"The page {self.page!r} cannot show this system. {self.status}")
        return self._views[self.page]

    @property
    def code(self) -> str:
        """The Python expression that computes the `data` of the open page."""
        return str(self.view.code)

    def assign(self, **settings: Any) -> None:
        """Change several settings at once."""
        with SCREEN:
            outer, self._is_given_a_term = self._is_given_a_term, "term" in settings
            try:
                super().assign(**settings)
            finally:
                self._is_given_a_term = outer

    def wait(self, timeout: float | None = None) -> None:
        """Return when the open page is finished."""
        if self.page in self._views:
            self.view.wait(timeout)

    def cancel(self) -> None:
        """Stop the work of every page."""
        for view in self._views.values():
            view.cancel()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the system and the settings of every page as JSON, which holds no code."""
        write_whole(self._file_text().encode(), path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Explorer":
        """Make an Explorer in the state that `save`, or the Save button, wrote."""
        saved = read_state(file_content(path), Path(path).name)
        explorer = cls(saved["system"])
        try:
            explorer._restore(saved)
        except Exception:
            explorer.close()
            raise
        return explorer

    @validate("tree")
    def _require_same_size(self, proposal: Bunch) -> JacobiTree:
        return of_same_size(proposal.value, "tree", self.system)

    def _build(self) -> None:
        tabs = w.ToggleButtons(options={name.title(): name for name in PAGES})
        systems = system_list(self, {WATER: self._open_water})
        self._link, self._stage = ui.html(), ui.classed(ui.column(), "hw-stage")
        save = self.on(ui.button("Save", "The system and every page's settings"), self._offer_file)
        reopen = upload_button(self, "Open", lambda *file: self._restore(read_state(*file)))
        self.listeners.append(lambda: setattr(self._link, "value", ""))
        ui.show(self.strip.export, False)
        self.strip.line.children += (self._link, save, reopen)
        top = ui.classed(ui.row(systems, self.bind(tabs, "page")), "hw-tabs")
        self._lay_out(top, self._stage)

    def _hidden_views(self) -> dict[str, View]:
        return {name: view for name, view in self._views.items() if name != self.page}

    def _follow(self, changed: set[str]) -> None:
        if self._has_changed("system"):
            is_chosen = self._is_given_a_term or "term" in changed
            self.term = fitting_term(self.term if is_chosen else None, self.system)
            if len(self.tree.particles) != len(self.system.particles):
                self.tree = JacobiTree.chain(len(self.system.particles))
            self.tree = JacobiTree(self.tree, self.system.space)
            self.energy, self._unbuilt = None, {}
            for view in self._hidden_views().values():  # their work is for the last system
                view.cancel()
                view.free_results()

    def _update(self) -> None:
        refusal = or_refusal(self._bring_up, self.page) or ""
        for view in self._hidden_views().values():
            ui.show(view, False)
            if view.has_trait("playing"):
                view.playing = False
        if self.page in self._views:  # only now, or it would show its old system for a moment
            ui.show(self._views[self.page], True)
        question = quiet_html(QUESTIONS[self.page])
        self.strip.summary = warning_html(in_words_of({}, refusal)) or question
        self.set_trait("status", refusal or self.view.status)
        if not refusal:
            self._take_over(self.page)

    def _bring_up(self, name: str) -> None:
        """Build a page, or give it the shared settings that have changed since it was open."""
        page, state = PAGES[name], self.settings(*SHARED)
        if name not in self._views:
            self._add(name, page.build(state, self._unbuilt.pop(name, {})))
        view, before, shared = (
            self._views[name],
            self._given.get(name, state),
            page.taken_from(state),
        )
        if page.leads or shared != page.taken_from(before):
            start = page.start(self.system)
            if start != page.start(before["system"]) or "dimension" in shared:
                view.assign(**start)  # first, since the old settings may not suit the new system
            energy = shared.pop("energy", None)
            view.assign(**shared)
            if energy is not None:  # after the system and the term, which would reset it
                view.energy = energy
        view.follow_forces()
        if "hw-hidden" in view._dom_classes:
            for job in view.jobs:
                job.resume()
        self._given[name] = state

    def _add(self, name: str, view: View) -> None:
        self._views[name] = view
        self._stage.children += (view,)
        view.listeners.append(partial(self._page_refreshed, name))
        view.observe(partial(self._page_spoke, name), ["status", "busy"])
        view.strip.message.observe(lambda _: self.show_progress(), "value")

    def _take_over(self, name: str) -> None:
        if PAGES[name].leads:
            settings = self._views[name].settings(*PAGES[name].shared)
            system = settings["system"]
            if system != self.system and len(system.particles) == len(self.system.particles):
                settings.setdefault("term", carried_term(self.term, self.system, system))
            self.assign(**settings)

    def _page_refreshed(self, name: str) -> None:
        if name == self.page and not self._is_refreshing:
            self._take_over(name)
            for listener in self.listeners:
                listener()

    def _page_spoke(self, name: str, _: Bunch) -> None:
        if name == self.page:
            self.set_trait("status", self.view.status)
            self.show_progress()

    def show_progress(self) -> None:
        # It is busy when the open page is, and its strip shows the progress of the hidden ones.
        self.set_trait("busy", self.page in self._views and self.view.busy)
        for name, view in self._hidden_views().items():
            if view.busy:
                self.strip.draw(view.jobs, f"On the page {name.title()}: ")
                return
        self.strip.draw([])

    def _cancel_or_resume(self) -> None:
        for view in self._hidden_views().values():
            view.cancel()

    def _open_water(self) -> None:
        scene = opening_scene(WATER)
        shared = scene.system, scene.tree, fitting_term(None, scene.system), None
        pages = {"tree": {"positions": scene.positions}}
        self._restore(dict(zip(SHARED, shared, strict=True), page="tree", pages=pages))

    def _file_text(self) -> str:
        with SCREEN:
            pages = dict(self._unbuilt)
            for name, view in self._views.items():
                if getattr(view, "system", self.system) == self.system:
                    others = set(view.setting_names()) - {*PAGES[name].shared, "playing"}
                    pages[name] = view.settings(*sorted(others))
            return state_text(self.settings(*SHARED, "page") | {"pages": pages})

    def _offer_file(self) -> None:
        self._link.value = download_link("explorer.json", self._file_text())

    def _restore(self, state: State) -> None:
        """The open page is built first, so that a refusal leaves everything as it was."""
        page, pages = state["page"], state.pop("pages")
        view = PAGES[page].build(state, pages.pop(page, {}))
        with SCREEN:
            old, self._stage.children = self._views, ()
            self._views, self._given, self._unbuilt = {}, {}, pages
            for replaced in old.values():
                replaced.close()
            self._add(page, view)
            self.adjust(**state)

    def _title(self) -> str:
        return f"{self.system.name}, {self.page}"

    def _result(self) -> Data:
        return self.view._result()

    def _figure(self) -> Figure:
        return self.view._figure()

    def _require_current(self) -> None:
        self.view._require_current()

    def _is_current(self) -> bool:
        return self.page in self._views and self.view._is_current()

    def _settle(self, deadline: float = math.inf) -> None:
        if self.page in self._views:
            self.view._settle(deadline)
