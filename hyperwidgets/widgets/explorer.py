"""All the widgets for one system, on pages."""

from typing import Any

import ipywidgets as w
import xarray as xr
from traitlets import validate

import hyperwidgets as hw

from ..geometry.tree import JacobiTree
from .common.choosers import SystemChooser, fitting_term
from .common.layout import classed, column, note, row, show
from .common.term_view import TermView
from .common.traits import Checked, among
from .common.view import View
from .tree.editor import TreeEditor

_STATE = ["busy", "status"]

# A page's name, with its tab and the question that it answers.
_PAGES = {
    "tree": ("Tree", "Which coordinates suit these particles, and how do two choices relate?"),
    "harmonics": ("Harmonics", "What are the standing waves at a fixed hyper-radius?"),
    "ladders": ("Ladders", "How do all harmonics of one degree follow from a single one?"),
    "matrices": ("Matrices", "Which harmonics do the forces couple?"),
    "levels": ("Levels", "Where are the bound states, and how well are they known?"),
    "eigenphases": ("Eigenphases", "What happens to each channel as the system grows?"),
}


class Explorer(TermView):
    """Tree, harmonics, ladders, matrices, levels and eigenphases of one system, linked.

    A page is built when it is first opened, and catches up whenever it is opened again.
    `data`, `code` and `figure` are those of the open page.

    Parameters
    ----------
    system
        A System of 2 to 8 particles, its name, or a result that records one.

    Attributes
    ----------
    system, tree, term
        Shared by the pages.
    page
        "tree", "harmonics", "ladders", "matrices", "levels" or "eigenphases".

    Examples
    --------
    >>> explorer = hw.Explorer(hw.System.named("Ps-"), page="harmonics")
    >>> explorer.tree = "((1,3),2)"
    >>> explorer.view.tree
    JacobiTree('((1,3),2)')
    """

    tree = Checked(JacobiTree)
    page = Checked(among("page", *_PAGES), "tree")

    _name, _home = "explorer", __name__

    def __init__(self, system: Any = "He", term: str | None = None, *, page: str = "tree") -> None:
        super().__init__()
        self._editor = TreeEditor(system)
        self._views: dict[str, Any] = {"tree": self._editor}
        self.system, self.tree = self._editor.system, self._editor.tree
        recorded = (
            system.attrs.get("term") if isinstance(system, xr.Dataset | xr.DataArray) else None
        )
        self.term, self.page = term or fitting_term(recorded, self.system), page
        tabs = w.ToggleButtons(options={tab: name for name, (tab, _) in _PAGES.items()})
        self._bind(tabs, "page")
        self._chooser, self._question, self._stage = (
            SystemChooser(self),
            note(),
            column(self._editor),
        )
        top = classed(row(self._chooser.control, tabs), "hw-tabs")
        self._lay_out(top, self._question, classed(self._stage, "hw-stage"))
        show(self._footer.export, False)
        self._editor.observe(self._follow_state, _STATE)
        self._editor.observe(self._follow_editor, ["system", "tree"])
        self.observe(
            lambda change: setattr(self._editor, change.name, getattr(self, change.name)),
            ["system", "tree"],
        )
        self._watch(self._open, "system", "tree", "term", "page")
        self._open()

    @property
    def view(self) -> Any:
        """The widget on the open page."""
        return self._views[self.page]

    def wait(self, timeout: float | None = None) -> None:
        """Return when the open page is finished."""
        self.view.wait(timeout)

    def cancel(self) -> None:
        """Stop the work of every page."""
        for view in self._views.values():
            view.cancel()

    @validate("system", "tree")
    def _require_editable(self, proposal: Any) -> Any:
        return TreeEditor.class_traits()[proposal.trait.name]._validate(
            self._editor, proposal.value
        )

    def _follow_editor(self, _: object) -> None:
        system = self._editor.system
        self._assign(system=system, tree=self._editor.tree, term=fitting_term(self.term, system))

    def _open(self) -> None:
        if self.page not in self._views:
            self._views[self.page] = self._new_view()
            self._stage.children = (*self._stage.children, self.view)
            self.view.observe(self._follow_state, _STATE)
        for name, view in self._views.items():
            show(view, name == self.page)
            if name != self.page and view.has_trait("playing"):
                view.playing = False
        self._follow_state()
        self._question.value = _PAGES[self.page][1]
        if self.page != "tree":
            self.view._assign(**self._shared())

    def _shared(self) -> dict[str, Any]:
        """The open page's traits that follow the Explorer's."""
        if self.page == "ladders":
            dimension = min(self.system.dimension, 12)
            return {"dimension": dimension, "K": 2} if dimension != self.view.dimension else {}
        if self.page == "harmonics":
            return {"system": self.system, "tree": self.tree}
        return {"system": self.system, "term": self.term}

    def _new_view(self) -> View:
        # Through `hw`, a page's modules load only when it is opened.
        if self.page == "harmonics":
            return hw.HarmonicTable(
                self.tree, system=self.system, K_max=2 if self.system.dimension > 9 else 4
            )
        if self.page == "ladders":
            return hw.WeightDiagram(min(self.system.dimension, 12))
        if self.page == "levels":
            from .levels import Levels

            view: View = Levels(self.system, self.term)
        else:
            view = (hw.MatrixView if self.page == "matrices" else hw.EigenphasePlot)(
                self.system, self.term
            )
        view.observe(self._follow_term, "term")
        return view

    def _follow_state(self, _: object = None) -> None:
        for name in _STATE:
            self.set_trait(name, getattr(self._views.get(self.page, self), name))

    def _follow_term(self, change: Any) -> None:
        if change.owner.system == self.system:
            self.term = change.owner.term  # which has gone back already, if the new one failed

    def _title(self) -> str:
        return f"{self.system.name}, {self.page}"

    def _data(self) -> Any:
        return self.view._data()

    def _code(self) -> str:
        return str(self.view.code)

    def _draw(self, figure: Any) -> None:
        figure.set_size_inches(self.view._inches)
        self.view._draw(figure)

    def _require_current(self) -> None:
        self.view._require_current()

    def _picture(self) -> dict[str, str]:
        return dict(self.view._picture())
