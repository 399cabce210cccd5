"""Slow work in a background thread, whose result is shown only while it is still wanted."""

import threading
import time
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Protocol

from ...model.checks import SHOWS_REMARKS
from ...model.progress import Cancelled, in_background, watching
from .layout import mark_class

# Held for every change to any widget. One lock for all cannot deadlock across linked widgets.
SCREEN = threading.RLock()

# True while a mouse or keyboard event is handled: its errors are sentences, not exceptions.
BY_HAND: ContextVar[bool] = ContextVar("by_hand", default=False)

_INSTANT = 0.2  # seconds within which a result is shown without fading the old one first
_REPORT_EVERY = 0.25  # seconds
_SUBJECT = ("system", "tree")  # often set by a linked widget, so never put back


class Owner(Protocol):
    """What a task needs of its widget."""

    def _report(self, error: Exception) -> None: ...
    def _tasks_changed(self) -> None: ...


@dataclass
class _Job:
    work: Callable[[], Any]
    show: Callable[[Any], None]
    inputs: dict[str, Any]
    by_hand: bool
    stop: threading.Event = field(default_factory=threading.Event)
    computed: threading.Event = field(default_factory=threading.Event)
    result: Any = None
    error: Exception | None = None


class Task:
    """One kind of slow work in a widget. A new run replaces the one in progress.

    The widgets in `covers` fade while they show the result of earlier settings. If a run fails
    or is cancelled, the traits named in `inputs` go back to those of the picture on screen.
    Where they cannot (there is no picture yet, or the system has changed), it stays faded.
    """

    def __init__(
        self, owner: Owner, description: str, covers: Sequence[Any], inputs: Sequence[str]
    ) -> None:
        self.description = description
        self.progress: tuple[str, float | None] = (description, None)
        self.current = True
        self._owner, self._covers, self._inputs = owner, covers, inputs
        self._turn = threading.Lock()  # a replaced run leaves the processor before the next starts
        self._running: _Job | None = None
        self._unfinished: _Job | None = None
        self._shown_inputs: dict[str, Any] | None = None
        self._unraised: Exception | None = None
        self.restoring = False
        self._reported = 0.0

    @property
    def running(self) -> bool:
        """Whether a result is on its way."""
        return self._running is not None

    @property
    def slow(self) -> bool:
        """Whether that result has taken long enough to show progress."""
        return self.running and not self.current

    @property
    def settled(self) -> bool:
        """Whether the picture belongs to the present settings, and no other is on its way."""
        return self.current and not self.running

    @property
    def resumable(self) -> bool:
        """Whether a cancelled run has left the picture faded."""
        return self._unfinished is not None and self._unfinished.error is None

    def run(self, work: Callable[[], Any], show: Callable[[Any], None]) -> None:
        """Call `work()` in a thread, then `show(result)`. `work` must not touch any widget."""
        with SCREEN:
            if self.restoring:
                return
            self._abandon()
            job = self._running = _Job(work, show, self._present_inputs(), BY_HAND.get())
            self.progress, self._reported = (self.description, None), time.monotonic()
            in_background(self._compute, job)
            if job.computed.wait(_INSTANT):
                self._deliver(job)
            else:
                self._set_current(False)

    def clear(self) -> None:
        """Drop any run, because the widget has drawn the current picture by itself."""
        with SCREEN:
            self._abandon()
            self._shown_inputs = self._present_inputs()
            self._set_current(True)

    def cancel(self) -> None:
        """Stop the run in progress at its next step."""
        with SCREEN:
            if job := self._running:
                self._abandon()
                self._give_up(job)

    def resume(self) -> None:
        """Start a cancelled run again."""
        if self._unfinished is not None and self.resumable:
            self.run(self._unfinished.work, self._unfinished.show)

    def close(self) -> None:
        """Stop for good, and let go of all results."""
        with SCREEN:
            self._abandon()

    def wait(self, deadline: float) -> None:
        """Return when no run is in progress, or raise TimeoutError at a `time.monotonic`."""
        while job := self._running:
            if job.computed.wait(0.02):
                self._deliver(job)
            elif time.monotonic() > deadline:
                raise TimeoutError(f"{self.description} is not finished. Wait longer, or cancel.")

    def raise_failure(self) -> None:
        """Raise, once, the error of a run that a script started."""
        error, self._unraised = self._unraised, None
        if error is not None:
            raise error

    def _present_inputs(self) -> dict[str, Any]:
        return {name: getattr(self._owner, name) for name in self._inputs}

    def _compute(self, job: _Job) -> None:
        SHOWS_REMARKS.set(True)
        try:
            with self._turn, watching(lambda *step: self._step(job, *step)):
                if not job.stop.is_set():
                    job.result = job.work()
        except Cancelled:
            pass
        except Exception as error:
            job.error = error
        finally:
            job.computed.set()
        self._deliver(job)

    def _step(self, job: _Job, description: str, done: int, total: int | None) -> None:
        if job.stop.is_set():
            raise Cancelled
        due = time.monotonic() - self._reported > _REPORT_EVERY
        if due and SCREEN.acquire(blocking=False):
            try:
                self.progress = (description, done / total if total else None)
                self._reported = time.monotonic()
                self._owner._tasks_changed()
            finally:
                SCREEN.release()

    def _deliver(self, job: _Job) -> None:
        with SCREEN:
            if self._running is not job:
                return
            if job.error is None:
                self._show(job)
            elif self._running is job:
                self._fail(job, job.error)

    def _show(self, job: _Job) -> None:
        # The job counts as running until it is drawn, so that `wait` cannot return too soon.
        try:
            job.show(job.result)
        except Exception as error:
            job.error = error
            self._shown_inputs = None  # half drawn, so there is no good picture to go back to
            self._fail(job, error)
        else:
            if self._running is job:
                self._shown_inputs = self._present_inputs()  # showing may have filled some in
                self.current, self._running = True, None
                self._set_current(True)

    def _fail(self, job: _Job, error: Exception) -> None:
        self._unraised = None if job.by_hand else error
        try:
            self._give_up(job)
        finally:
            try:
                self._owner._report(error)
            finally:
                if self._running is job:
                    self._running = None
                self._owner._tasks_changed()

    def _give_up(self, job: _Job) -> None:
        restored = self._restore(job)
        self._unfinished = None if restored else job
        self._set_current(restored)

    def _restore(self, job: _Job) -> bool:
        shown = self._shown_inputs
        if not shown or shown == job.inputs:
            return False
        if any(shown.get(name) != job.inputs.get(name) for name in _SUBJECT):
            return False
        self.restoring = True
        try:
            with self._owner.hold_trait_notifications():  # type: ignore[attr-defined]
                for name, value in shown.items():
                    setattr(self._owner, name, value)
        finally:
            self.restoring = False
        return True

    def _abandon(self) -> None:
        if self._running is not None:
            self._running.stop.set()
        self._running = self._unfinished = self._unraised = None

    def _set_current(self, current: bool) -> None:
        self.current = current
        for widget in self._covers:
            mark_class(widget, "hw-stale", not current)
        self._owner._tasks_changed()
