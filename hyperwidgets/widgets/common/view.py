"""The base class of every widget."""

import base64
import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import ipywidgets as w
import xarray as xr
from traitlets import Bool, Unicode

from ...model.checks import one_of
from ...model.storage import netcdf_bytes
from .display import display_view
from .family import family, release
from .figures import PRINT_DPI, blank_figure, figure_bytes, preview_png
from .footer import Drawer, Exports, Footer
from .layout import is_quiet, mark_class, set_quietly, show
from .marks import channel_dashes_css
from .tasks import BY_HAND, SCREEN, Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _style_of(module: str) -> str:
    """The style sheet that lies beside a module."""
    if not module:
        return ""
    return files(module.rpartition(".")[0]).joinpath("style.css").read_text(encoding="utf-8")


class View(w.VBox):
    """What every widget offers. Its state is held in traits, which can be set and linked.

    A subclass calls `_lay_out` once, and defines `_title`, `_data`, `_code` and `_draw`.

    Attributes
    ----------
    status
        The sentence under the widget, such as the reason why an entry was refused.
    busy
        Whether work is running in the background.
    """

    status = Unicode(read_only=True)
    busy = Bool(read_only=True)

    _name = "view"  # of its files and, after "hw-", of its CSS class
    _home = ""  # the module beside which its own style.css lies
    _inches = (7.0, 3.6)
    _footer: Footer
    _drawer: Drawer | None = None

    def __init__(self) -> None:
        super().__init__(_dom_classes=["hw-view", f"hw-{self._name}"])
        self._tasks: list[Task] = []
        self._is_problem = False
        sheet = f"<style>{_style_of(__name__)}{_style_of(self._home)}{channel_dashes_css()}</style>"
        self._stylesheet = w.HTML(sheet, layout={"display": "none"})
        self._footer = Footer()
        self._on(self._footer.stop, self._cancel_or_resume)
        self._on(self._footer.export, self._toggle_drawer)

    @property
    def data(self) -> xr.Dataset | xr.DataArray:
        """What the widget shows, as xarray. Waits for any work in progress."""
        self._require_current()
        with SCREEN:
            return self._data()

    @property
    def code(self) -> str:
        """The line of Python that computes `data`, given `hw` and `np`."""
        with SCREEN:
            return str(self._code())

    def figure(self) -> "Figure":
        """What the widget shows, as a matplotlib figure to restyle or save."""
        self._require_current()
        figure = blank_figure(self._inches)
        with SCREEN:
            self._draw(figure)
        return figure

    def save_figure(self, path: str | os.PathLike[str]) -> None:
        """Write `figure()` in the format that the extension names, such as .pdf, .svg or .png."""
        self.figure().savefig(path, dpi=PRINT_DPI)

    def wait(self, timeout: float | None = None) -> None:
        """Return when the picture is finished; raise the error of work that a script started."""
        self._settle(math.inf if timeout is None else time.monotonic() + timeout)
        for task in self._tasks:
            task.raise_failure()

    def cancel(self) -> None:
        """Stop any work in the background."""
        for task in self._tasks:
            task.cancel()

    def close(self) -> None:
        """Stop all work, release every part of the widget, and disconnect its observers."""
        if self.comm is None:
            return
        with SCREEN:
            for member in family(self):
                for task in getattr(member, "_tasks", ()):
                    task.close()
            release(self)

    def _title(self) -> str:
        """A few words on what is shown, for readers of plain text."""
        raise NotImplementedError

    def _data(self) -> xr.Dataset | xr.DataArray:
        raise NotImplementedError

    def _code(self) -> str:
        raise NotImplementedError

    def _draw(self, figure: "Figure") -> None:
        raise NotImplementedError

    def _exports(self) -> Exports:
        """The files in the Export drawer."""
        pictures = {
            kind.upper(): (f"{self._name}.{kind}", lambda k=kind: figure_bytes(self.figure(), k))
            for kind in ("pdf", "svg", "png")
        }
        return {**pictures, "netCDF": (f"{self._name}.nc", lambda: netcdf_bytes(self.data))}

    def _lay_out(self, *parts: w.Widget) -> None:
        """Stack `parts` above the footer."""
        self.children = (self._stylesheet, *parts, self._footer.box)

    def _task(
        self, description: str, *, covers: Sequence[w.Widget] = (), inputs: Sequence[str] = ()
    ) -> Task:
        """A lane for slow work; see `Task`."""
        self._tasks.append(Task(self, description, covers, inputs))
        return self._tasks[-1]

    def _set_start(self, traits: Mapping[str, Any]) -> None:
        """Take a constructor's keywords as traits, and refuse any that names none."""
        own = sorted(self.traits().keys() - View.class_traits().keys())
        for name in traits:
            one_of(name, "argument", own)
        self._assign(**traits)

    def _assign(self, **traits: Any) -> None:
        """Set several traits, so that observers see them only together."""
        with SCREEN, self.hold_trait_notifications():
            for name, value in traits.items():
                setattr(self, name, value)

    def _changes(self, traits: Mapping[str, Any]) -> bool:
        """Whether any of these values is new."""
        return any(getattr(self, name) != value for name, value in traits.items())

    def _watch(self, handler: Callable[[], None], *traits: str) -> None:
        """Call `handler` once for each new combination of these traits' values."""
        seen: list[Any] = [getattr(self, name) for name in traits]

        def changed(_: object) -> None:
            now = [getattr(self, name) for name in traits]
            if now != seen:
                seen[:] = now
                handler()

        self.observe(changed, traits)

    def _bind_optional(self, control: w.Widget, trait: str) -> None:
        """`_bind` for a list in which the empty text stands for None."""
        self._bind(
            control,
            trait,
            read=lambda value: None if value == "" else value,
            write=lambda value: "" if value is None else value,
        )

    def _gesture(self, handler: Callable[..., object]) -> Callable[..., None]:
        """`handler` as a callback whose errors become the status sentence."""

        def callback(*arguments: Any) -> None:
            with SCREEN:
                if not BY_HAND.get():
                    self._say("")
                token = BY_HAND.set(True)
                try:
                    handler(*arguments)
                except Exception as error:
                    self._report(error)
                finally:
                    BY_HAND.reset(token)

        return callback

    def _on(self, control: w.Widget, handler: Callable[..., object]) -> None:
        """Call `handler()` for a button's click, or `handler(value)` for a user's new value."""
        gesture = self._gesture(handler)
        if isinstance(control, w.Button):
            control.on_click(lambda _: gesture())
        else:
            control.observe(lambda change: is_quiet(control) or gesture(change.new), "value")

    def _bind(
        self,
        control: w.Widget,
        trait: str,
        *,
        read: Callable[[Any], Any] = lambda value: value,
        write: Callable[[Any], Any] = lambda value: value,
    ) -> None:
        """Keep a control at `write(trait)`, and set the trait to `read(entry)` unless refused."""

        def refresh(_: object = None) -> None:
            set_quietly(control, value=write(getattr(self, trait)))

        def enter(value: Any) -> None:
            try:
                setattr(self, trait, read(value))
            finally:
                refresh()

        refresh()
        self.observe(refresh, trait)
        self._on(control, enter)

    def _say(self, sentence: str, *, problem: bool = False) -> None:
        """Show plain text until the next gesture."""
        self._is_problem = problem
        self.set_trait("status", sentence)
        self._tasks_changed()

    def _report(self, error: Exception) -> None:
        if isinstance(error, ValueError | TypeError):
            self._say(str(error), problem=True)
        else:
            self.log.error("A widget's callback failed", exc_info=error)
            self._say(f"That did not work ({type(error).__name__}: {error}).", problem=True)

    def _tasks_changed(self) -> None:
        self.set_trait("busy", any(task.slow for task in self._tasks))
        mark_class(self, "hw-busy", self.busy)
        self._footer.draw(self.status, self._is_problem, self._tasks)

    def _settle(self, deadline: float) -> None:
        while any(task.running for task in self._tasks):
            for task in self._tasks:
                task.wait(deadline)

    def _require_current(self) -> None:
        if self.busy and BY_HAND.get():
            raise ValueError("The picture is not finished. Try again when it is.")
        self.wait()
        if not all(task.current for task in self._tasks):
            reason = self.status or "The work was cancelled; press Resume or change a setting."
            raise ValueError(f"There is no result for the present settings. {reason}")

    def _cancel_or_resume(self) -> None:
        if self.busy:
            self.cancel()
        else:
            for task in self._tasks:
                task.resume()

    def _toggle_drawer(self, is_open: bool) -> None:
        if self._drawer is None:
            self._drawer = Drawer(list(self._exports()), self._on, self._offer)
            self.children = (*self.children, self._drawer.box)
        self._drawer.draw(self.code)
        show(self._drawer.box, is_open)

    def _offer(self, label: str) -> None:
        assert self._drawer is not None
        name, content = self._exports()[label]
        self._drawer.offer(name, content())

    def _picture(self) -> dict[str, str]:
        """The finished picture as part of a mime bundle; nothing if there is none."""
        self._settle(math.inf)
        figure = blank_figure(self._inches)
        with SCREEN:
            if self.comm is None or not all(task.current for task in self._tasks):
                return {}
            self._draw(figure)
        return {"image/png": base64.b64encode(preview_png(figure)).decode()}

    def notify_change(self, change: Any) -> None:
        with SCREEN:
            super().notify_change(change)
            is_state = change.name not in (*self.keys, "status", "comm")
            if is_state and self._drawer is not None and self._footer.export.value:
                self._drawer.draw(self.code)

    def _ipython_display_(self) -> None:
        if self.comm is None:
            print(self)
        else:
            display_view(self)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return {**super()._repr_mimebundle_(**options), **self._picture()}

    def __del__(self) -> None:
        """ipywidgets holds every open widget, so this runs only when there is nothing to close."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._title()}>"
