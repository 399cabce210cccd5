"""The base class of the widgets that show one term of one system."""

from typing import Any

from traitlets import validate

from ...model.terms import Term
from .traits import Checked, as_system
from .view import View


class TermView(View):
    """A view that refuses a term which its system cannot have."""

    system = Checked(as_system)
    term = Checked(str)

    @validate("term")
    def _require_possible_term(self, proposal: Any) -> str:
        return str(Term.parse(proposal.value, self.system))
