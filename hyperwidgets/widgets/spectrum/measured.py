"""A user's measured points."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...model.checks import real_array
from ...model.tables.measurements import measurements_from_bytes
from ..common.code import call_code
from ..common.results import Result
from ..common.uploads import file_content

MOST_POINTS = 2000


@dataclass(frozen=True)
class Measured:
    """Points as their file has them. They are drawn in the units of the axes."""

    name: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    error: tuple[float, ...]

    @staticmethod
    def of(name: str, x: Any, y: Any, error: Any = None) -> "Measured":
        """Checked points; no error is an error of zero."""
        x, y = real_array(x, "x"), real_array(y, "y")
        error = np.zeros(x.shape) if error is None else real_array(error, "error")
        if x.ndim != 1 or not x.shape == y.shape == error.shape:
            raise ValueError(
                "Measured points need flat lists of one length for x, y and the error."
            )
        if len(x) > MOST_POINTS:
            raise ValueError(f"{name} has {len(x)} points, and up to {MOST_POINTS} are drawn.")
        return Measured(str(name), *(tuple(values.tolist()) for values in (x, y, error)))

    @staticmethod
    def read(content: bytes, name: str) -> "Measured":
        """From a text file of x, y and perhaps the error of y."""
        return Measured.of(name, *measurements_from_bytes(content, name)[:3])

    def result(self) -> Result[xr.Dataset]:
        """For `data`; the code holds the numbers."""
        columns = {name: ("point", list(getattr(self, name))) for name in ("x", "y", "error")}
        return Result(xr.Dataset(columns), call_code("__import__('xarray').Dataset", columns))


def as_measured(source: Any) -> Measured:
    """From a path, from (x, y) or (x, y, error), or from a saved record."""
    if isinstance(source, Measured):
        return source
    if isinstance(source, str | os.PathLike):
        return Measured.read(file_content(source), Path(source).name)
    if isinstance(source, dict):
        return Measured.of(**source)
    if not isinstance(source, tuple | list | np.ndarray) or len(source) not in (2, 3):
        raise TypeError("measured must be a file's path, (x, y) or (x, y, error).")
    return Measured.of("measured", *source)
