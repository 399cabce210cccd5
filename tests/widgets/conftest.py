"""Errors that a front end would only log are fatal here, and no widget outlives its test."""

import dis

import pytest
from ipywidgets.widgets import widget as base

from hyperwidgets.widgets.common.view import View


def is_refusal(error):
    """Whether the package raised this on purpose, rather than NumPy or Python on its behalf."""
    last = error.__traceback__
    while last.tb_next:
        last = last.tb_next
    frame = last.tb_frame
    raised = frame.f_code.co_code[last.tb_lasti] == dis.opmap["RAISE_VARARGS"]
    ours = frame.f_globals["__name__"].startswith(("hyperwidgets.", "tests."))
    return isinstance(error, ValueError | TypeError) and raised and ours


@pytest.fixture(autouse=True)
def faults(monkeypatch):
    """The errors that widgets caught and that were not refusals; any left fails the test."""
    caught, report = [], View._report

    def record(view, error):
        if not is_refusal(error):
            caught.append(error)
        report(view, error)

    def dispatch(dispatcher, *arguments, **options):
        for callback in dispatcher.callbacks:
            callback(*arguments, **options)

    monkeypatch.setattr(View, "_report", record)
    monkeypatch.setattr(base.CallbackDispatcher, "__call__", dispatch)
    yield caught
    for widget in list(base._instances.values()):
        widget.close()
    if caught:
        raise caught[0]
