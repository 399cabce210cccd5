"""The drop-down lists of systems and terms, the same in every widget."""

from typing import Any

import ipywidgets as w

from ...model.system import System
from ...model.terms import Term, default_term, usual_terms
from .code import is_named
from .layout import choose, classed
from .text import shortened, term_text


class SystemChooser:
    """The named systems, and the last one of the user's own, bound to a view's `system`."""

    def __init__(self, view: Any) -> None:
        self._view, self._own = view, dict[str, System]()
        self.control = classed(w.Dropdown(description="System"), "hw-system")
        view._on(self.control, self._enter)
        view.observe(self._draw, "system")
        self._draw()

    def _enter(self, key: str) -> None:
        try:
            self._view.system = self._own.get(key) or System.named(key)
        finally:
            self._draw()

    def _draw(self, _: object = None) -> None:
        system = self._view.system
        if system is None:
            return
        if not is_named(system):
            self._own = {"own": system}
        own = [(f"{shortened(s.name, 18)} (yours)", key) for key, s in self._own.items()]
        options = own + [(name, name) for name in System.names()]
        choose(self.control, options, system.name if is_named(system) else "own")


def term_chooser(view: Any) -> w.Dropdown:
    """The terms of a view's `system`, bound to its `term`."""

    def draw(_: object = None) -> None:
        if view.system is not None:
            term = fitting_term(view.term, view.system)
            choose(control, term_options(view.system, term), term)

    control = w.Dropdown(description="Term")
    view._on(control, lambda term: setattr(view, "term", term))
    view.observe(draw, ["system", "term"])
    draw()
    return control


def term_options(system: System, term: str | None) -> list[tuple[str, str]]:
    """The usual terms of a system, and `term` if it is not among them."""
    terms = dict.fromkeys([*usual_terms(system), *([term] if term else [])])
    return [(term_text(text), text) for text in terms]


def fitting_term(term: str | None, system: System) -> str:
    """`term` if the system can have it, and else that of its ground state."""
    try:
        return str(Term.parse(term or default_term(system), system))
    except ValueError:
        return default_term(system)
