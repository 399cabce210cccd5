"""Errors that a front end would only log are fatal here, and no widget outlives its test."""

import pytest
from ipywidgets.widgets import widget as base

from hyperwidgets.widgets.common.refusals import is_refusal
from hyperwidgets.widgets.common.wiring import Wiring


@pytest.fixture(autouse=True)
def faults(monkeypatch):
    """The errors that widgets caught and that were not refusals; any left fails the test."""
    caught, report = [], Wiring.report

    def record(wiring, error, gesture):
        if not is_refusal(error):
            caught.append(error)
        report(wiring, error, gesture)

    def dispatch(dispatcher, *arguments, **options):
        for callback in dispatcher.callbacks:
            callback(*arguments, **options)

    monkeypatch.setattr(Wiring, "report", record)
    monkeypatch.setattr(base.CallbackDispatcher, "__call__", dispatch)
    yield caught
    for widget in list(base._instances.values()):
        widget.close()
    if caught:
        raise caught[0]
