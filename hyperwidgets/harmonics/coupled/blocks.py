"""Linear maps that are a few small matrices, each repeated many times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Block(NamedTuple):
    """A matrix, with the places (row, copy) and (column, copy) at which it stands."""

    rows: np.ndarray
    matrix: np.ndarray
    columns: np.ndarray


@dataclass(frozen=True)
class BlockMatrix:
    """No two blocks share a row or a column. It multiplies columns, as an array does."""

    shape: tuple[int, int]
    blocks: list[Block]

    @property
    def T(self) -> BlockMatrix:
        return BlockMatrix(self.shape[::-1], [Block(c, m.T, r) for r, m, c in self.blocks])

    def __matmul__(self, values: np.ndarray) -> np.ndarray:
        result = np.zeros((self.shape[0], values.shape[1]))
        for rows, matrix, columns in self.blocks:
            product = matrix @ values[columns].reshape(len(columns), -1)
            result[rows] = product.reshape(*rows.shape, -1)
        return result
