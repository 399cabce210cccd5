"""benchmarks/tour.py makes the same tour, and waits for every finished picture."""

import pytest

import hyperwidgets as hw
from tests.browser.front_ends import settle
from tests.browser.tour import CELL, tour

pytestmark = [pytest.mark.browser, pytest.mark.long]


def test_every_named_system_opens_on_every_page_in_one_kernel(jupyter):
    with jupyter.open(CELL) as page:
        settle(page)
        first = [outcome for *_, outcome, _ in tour(page, ["He"], 60, finished=False)]
        assert set(first) <= {"finished", "first picture"}
        others = [name for name in hw.System.names() if name != "He"]
        assert len(list(tour(page, others, 0.3, finished=False))) == 8 * len(others)
