"""The lessons as they are stored: their parts, their links, and what they give away."""

import pkgutil
import re
from importlib import import_module
from itertools import pairwise

import nbformat
import numpy as np
import pytest

from hyperwidgets.course import bank
from hyperwidgets.course.copies import tutorials
from hyperwidgets.course.questions import Numbers
from tests.course import lessons
from tests.course.lesson import LessonTests, numbers_in, question_name, stored_text, tagged

LESSONS = [path for path in tutorials() if path.name[0].isdigit()]


def cells_of(path):
    return nbformat.read(path, 4).cells


def prose_of(path):
    return "\n".join(cell.source for cell in cells_of(path) if cell.cell_type == "markdown")


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
class TestEveryLesson:
    def test_has_its_parts(self, path):
        prose = prose_of(path)
        assert re.search(r"\*\*.*\?\*\*", cells_of(path)[0].source)
        assert "**Predict" in prose
        assert ".ipynb)" in prose.partition("## What you have learned")[2]
        assert 1200 <= len(re.sub(r"\$\$.*?\$\$", "", prose, flags=re.S).split()) <= 3200

    def test_reads_without_a_kernel(self, path):
        cells = [cell for cell in cells_of(path) if cell.cell_type == "code"]
        outputs = [output for cell in cells for output in cell.outputs]
        assert all(cell.execution_count or tagged(cell, "exercise") for cell in cells)
        assert any("image/png" in output.get("data", {}) for output in outputs)
        assert not any(output.get("name") == "stderr" for output in outputs)
        assert "widget-view" not in path.read_text(encoding="utf-8")
        assert path.stat().st_size < 400_000

    def test_states_the_precision_and_prints_no_answer_above_its_exercise(self, path):
        above, count = "", 0
        for before, cell in pairwise(cells_of(path)):
            above += f"\n{before.source}\n{stored_text(before)}"
            if tagged(cell, "exercise"):
                count += 1
                question = bank.all_questions()[question_name(cell)]
                assert question.wanted in before.source
                assert not cell.outputs
                if isinstance(question, Numbers) and np.ndim(question.value) == 0:
                    assert _spoilers(question, above) == [], cell.source
        assert count >= 5


def _spoilers(question, text):
    """Numbers of three or more digits that would pass. Shorter ones stand in any formula."""
    last_digit = 10 ** (np.floor(np.log10(abs(question.value))) + 1 - (question.digits or 9))
    precise = (number for number, unit in numbers_in(text) if abs(number) >= 100 * unit)
    return [number for number in precise if abs(number - question.value) < last_digit]


def test_every_question_is_asked_once():
    asked = [question_name(c) for path in LESSONS for c in cells_of(path) if tagged(c, "exercise")]
    modules = [
        import_module(f"{bank.__name__}.{m.name}") for m in pkgutil.iter_modules(bank.__path__)
    ]
    assert sorted(asked) == sorted(name for module in modules for name in module.QUESTIONS)
    assert len(asked) == len(set(asked))


def test_every_lesson_is_run_and_has_its_statements_tested():
    for found in pkgutil.iter_modules(lessons.__path__):
        import_module(f"{lessons.__name__}.{found.name}")
    tested = {
        f"{tests.number:0>2}" for tests in LessonTests.__subclasses__() if tests.test_statements
    }
    assert tested == {path.name.partition("-")[0] for path in LESSONS}


@pytest.mark.parametrize("path", tutorials(), ids=lambda path: path.stem)
def test_links_stay_within_a_copy(path):
    targets = set(re.findall(r"\]\((?!https?:)([^)#]+\.\w+)\)", prose_of(path)))
    assert targets <= {notebook.name for notebook in tutorials()}


def test_the_index_lists_every_lesson_with_the_earlier_ones_that_it_needs():
    index, *_ = tutorials()
    rows = re.findall(r"\]\((\S+\.ipynb)\) \|.*\|([\d, ]*)\| \d+ \|", prose_of(index))
    assert [name for name, _ in rows] == [path.name for path in LESSONS]
    for path, (_, needs) in zip(LESSONS, rows, strict=True):
        listed = set(map(int, re.findall(r"\d+", needs)))
        opening = re.search(r"You need.*|The answer lies.*", cells_of(path)[0].source)
        linked = set(map(int, re.findall(r"\((\d\d)-", opening[0])))
        assert listed == linked, path.name


def test_each_term_of_the_glossary_is_in_the_lesson_that_it_names():
    *_, glossary = tutorials()
    rows = re.findall(r"\| \*\*(.*?)\*\* \|.*\]\((\S+)\) \|", prose_of(glossary))
    assert len(rows) > 60
    texts = {path.name: re.sub(r"[$*]", "", prose_of(path)).lower() for path in LESSONS}
    assert [term for term, name in rows if term.lower() not in texts[name]] == []
