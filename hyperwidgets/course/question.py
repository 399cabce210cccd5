"""One exercise of the course, apart from its wording, which stands in the lesson."""

from dataclasses import dataclass
from inspect import cleandoc

from .expected import Expected


@dataclass(frozen=True, repr=False)
class Solution:
    """An explanation in Markdown, and code that sets `answer` at the end of its lesson."""

    explanation: str
    code: str

    @property
    def source(self) -> str:
        """The code, ready to run."""
        return cleandoc(self.code)

    def _repr_markdown_(self) -> str:
        return f"{cleandoc(self.explanation)}\n\n```python\n{self.source}\n```"

    def __repr__(self) -> str:
        return self._repr_markdown_()


@dataclass(frozen=True)
class Question:
    """`hint` answers a wrong attempt for which `expected` has no explanation of its own."""

    expected: Expected
    hint: str
    solution: Solution
