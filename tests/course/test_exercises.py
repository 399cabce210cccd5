"""Each check passes its solution, and gives its hint for a blank or a wrong answer."""

import ast
import re
from itertools import pairwise

import nbformat
import pytest

import hyperwidgets as hw
from hyperwidgets.course.copies import tutorials


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", ())


def exercises(notebook):
    return [pair for pair in pairwise(notebook.cells) if tagged(pair[0], "exercise")]


@pytest.fixture(params=tutorials(), ids=lambda path: path.stem)
def notebook(request):
    return nbformat.read(request.param, 4)


def test_checks_pass_the_solution_and_nothing_else(notebook):
    (setup,) = (cell for cell in notebook.cells if tagged(cell, "setup"))
    assert len(exercises(notebook)) >= 3
    for exercise, solution in exercises(notebook):
        *stub, call = ast.parse(exercise.source).body
        names, check = {}, ast.unparse(call)
        exec(setup.source + "\n" + ast.unparse(stub), names)
        answer, hint = call.value.args[0].id, call.value.keywords[0].value.value
        for wrong in (names[answer], 1.2345):
            verdict = eval(check, names | {answer: wrong})
            assert not verdict
            assert hint in repr(verdict)
        assert tagged(solution, "solution")
        assert solution.source.startswith("<details>")
        exec(re.search("```python\n(.*)```", solution.source, re.S)[1], names)
        assert eval(check, names), exercise.source


def test_a_notebook_has_its_parts_and_reads_without_a_kernel(notebook):
    prose = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert re.search(r"\*\*.*\?\*\*", prose[0])
    assert any("**Predict" in text for text in prose)
    assert any("misprints" in text.lower() for text in prose)
    assert any(tagged(cell, "nbval-check-output") and cell.outputs for cell in notebook.cells)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output.get("name") == "stderr" for output in outputs)
    assert "widget-view" not in nbformat.writes(notebook)
    assert len(nbformat.writes(notebook)) < 200_000


def test_a_check_that_tests_nothing_or_fails_itself_does_not_pass():
    assert not hw.check(1, lambda _: [], hint="")
    assert "ZeroDivisionError" in repr(hw.check(0, lambda n: 1 / n, hint=""))
