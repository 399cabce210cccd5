"""The base classes of the widgets that show one term of one system, and that solve for it."""

from collections.abc import Callable
from typing import Any

import ipywidgets as w
import xarray as xr
from traitlets import Bunch, validate

from ....model.system import System
from ....model.terms import Term, default_term, usual_terms
from ....representations.registry import harmonics
from ....runtime.checks import Refusal, whole_number
from ..frame.controls import system_list
from ..frame.refusals import in_words_of
from ..frame.traits import Checked, among, as_a, as_system, optional, positive
from ..look import ui
from ..look.text import html_text, term_text, warning_html
from .view import View

HARMONICS = "harmonics"
ACCURACY = ("K_max", "tolerance", "representation")
_METHODS = {
    HARMONICS: "harmonics",
    "elements": "spectral elements",
    "gaussians": "correlated Gaussians",
}

Verdict = tuple[str, bool]
"""A sentence on a picture's accuracy, and whether it is a warning."""


def fitting_term(term: str | None, system: System) -> str:
    """Return `term` if the system can have it, and else the term of its ground state."""
    try:
        return str(Term.parse(term or default_term(system), system))
    except Refusal:
        return default_term(system)


def carried_term(term: str, old: System | None, new: System) -> str:
    """Return the term with which a view goes on. A J that only the old forces needed is dropped."""
    has_lost_j = old is not None and old.by_j and not new.by_j
    return fitting_term(None if has_lost_j else term, new)


def has_j(term: str, system: System) -> bool:
    return Term.parse(term, system).J is not None


def require_adiabatic_picture(system: System, term: str) -> None:
    if len(system.particles) == 2 and has_j(term, system):
        raise Refusal(
            f"In a term with J, such as {term_text(term)}, two bodies are solved wave by wave, "
            "with no harmonics. Their levels and their spectrum can be shown, with the phase "
            "shift of each wave."
        )


def term_options(system: System, *others: str | None) -> list[tuple[str, str]]:
    """List each term once. Of two spellings, such as 1P and 1Po, the later one stands."""
    texts = [*usual_terms(system), *filter(None, others)]
    terms = {Term.parse(text, system): text for text in texts}
    return [(term_text(text), text) for text in terms.values()]


def is_in_harmonics(result: xr.Dataset | xr.DataArray) -> bool:
    return result.attrs.get("representation", HARMONICS) == HARMONICS


def method_text(result: xr.Dataset) -> str:
    """Say in a few words how a result was computed."""
    if is_in_harmonics(result) and "K_max" in result.attrs:
        return f"harmonics up to K = {result.K_max}"
    is_coupled = max(result.sizes.get(name, 1) for name in ("coupling", "row")) > 1
    radial = "coupled radial equations" if is_coupled else "one radial equation"
    return _METHODS.get(result.attrs.get("representation", ""), radial)


def cutoffs_of(accuracy: dict[str, Any]) -> dict[str, Any]:
    """Keep what suits any call. A tolerance does not, since its unit depends on the call."""
    return {name: accuracy[name] for name in ("K_max", "representation") if name in accuracy}


class TermView(View):
    """A view that refuses a term which its system cannot have."""

    system = Checked(as_system)
    term = Checked(as_a(str), "")

    @validate("term")
    def _require_possible_term(self, proposal: Bunch) -> str:
        return str(Term.parse(proposal.value, self.system))

    def _follow(self, changed: set[str]) -> None:
        if "system" in changed:
            old = None if "term" in changed else self._before["system"]
            self.term = carried_term(self.term, old, self.system)

    def _subject_lists(self, terms: Callable[[], tuple[str, ...]] = tuple) -> list[w.Widget]:
        """Make the lists of systems and of terms, which has the usual ones and any `terms()`."""

        def options() -> ui.Options:
            return term_options(self.system, *terms(), self.term) if self.system else []

        return [system_list(self), self.bind(ui.dropdown("Term"), "term", options=options)]

    def _title(self) -> str:
        return f"{self.system.name} {self.term}"


class SolverView(TermView):
    """A view of a result that is either converged, or in harmonics up to some K."""

    K_max = optional(whole_number)
    tolerance = optional(positive)
    representation = optional(among(HARMONICS, "elements"))

    @property
    def _accuracy(self) -> dict[str, Any]:
        """The keywords that every call of `dynamics` takes, as far as they are set."""
        return {name: v for name, v in self.settings(*ACCURACY).items() if v is not None}

    def _follow(self, changed: set[str]) -> None:
        super()._follow(changed)
        if "system" in changed:
            self._reset(changed, **dict.fromkeys(ACCURACY))

    def _wants_harmonics(self) -> bool:
        return self.representation == HARMONICS or self.K_max is not None

    def _solve_controls(
        self, shown: Callable[[], xr.Dataset | None], **if_converged: Any
    ) -> list[w.Widget]:
        """Make the list Solve and the box for K. With no `K_max`, that has the K of `shown()`."""

        def choose(in_harmonics: bool) -> None:
            if in_harmonics and len(self.system.particles) > 2:
                cut_off(harmonics().modest_cutoff(self.system, self.term))
            elif in_harmonics:  # the one harmonic of two bodies changes with the term
                self.representation = HARMONICS
            else:
                self.assign(representation=None, K_max=None, **if_converged)

        def K_max() -> int | None:
            result = shown()
            if self.K_max is None and result is not None and is_in_harmonics(result):
                return result.attrs.get("K_max")
            return self.K_max

        def cut_off(K: int) -> None:
            self.assign(K_max=K, representation=None)

        method = ui.dropdown("Solve", {"converged": False, "harmonics up to K": True})
        box = ui.integer_box("K up to", 112, step=2)
        return [
            self.bind(method, value=self._wants_harmonics, enter=choose),
            self.bind(box, "K_max", value=K_max, enter=cut_off, visible=self._wants_harmonics),
        ]

    def _state_accuracy(self, verdict: Verdict) -> None:
        text, is_warning = in_words_of(self.labels, verdict[0]), verdict[1]
        self.strip.summary = warning_html(text) if is_warning else html_text(text)
