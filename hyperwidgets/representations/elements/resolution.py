"""Where a mesh is too coarse: the energy that each element would lose with two degrees fewer."""

import numpy as np

from ...radial.grid import Grid, lobatto
from .space import ShapeSpace

_TOP = 2  # degrees; one alone can vanish by symmetry
_REGULARISED = 1e-13


def shape_tails(space: ShapeSpace, columns: np.ndarray) -> list[np.ndarray]:
    """For u and for w, amplitudes (element, mode, column).

    Summed over the modes, their squares are the distance from the lower degree in the norm of
    Lambda^2 + 15/4. With c = C x the top Legendre coefficients, that is c^T (C K^-1 C^T)^-1 c.
    """
    mesh, elements = space.mesh, space.elements
    top_u, top_w = (lobatto(order)[2][-_TOP:] for order in (mesh.u_order, mesh.w_order))
    on_nodes = np.kron(top_u, np.eye(mesh.w_order + 1)), np.kron(np.eye(mesh.u_order + 1), top_w)
    tops = [np.kron(top[:, elements.nodes], np.eye(space.harmonics.count)) for top in on_nodes]
    stiffness = space.barrier * (1 + _REGULARISED * np.eye(elements.unknowns))
    responses = np.linalg.solve(stiffness, np.vstack(tops).T)
    local, tails = space.assembly.local(columns), []
    for top, response in zip(tops, np.split(responses, [len(tops[0])], axis=-1), strict=True):
        softness = top @ response
        scales = np.einsum("eii->ei", softness)[..., None] ** -0.5
        levels, modes = np.linalg.eigh(scales * softness * scales.mT)
        whitening = (scales * modes).mT / np.sqrt(levels.clip(_REGULARISED))[..., None]
        tails.append(whitening @ top @ local)
    return tails


def radial_tails(grid: Grid, coefficients: np.ndarray) -> np.ndarray:
    """The integral (state, element) of the top degrees of u'^2, from (state, point, channel)."""
    values = np.pad(coefficients / np.sqrt(grid.weights)[:, None], [(0, 0), (1, 1), (0, 0)])
    top = lobatto(grid.order)[2][-_TOP:] @ values[:, grid.element_points + 1]
    # The derivative of P_n is (2n - 1) P_(n-1) and lower degrees.
    degrees = np.arange(grid.order + 1)[-_TOP:]
    return (top**2).sum(axis=-1) @ (4 * (2 * degrees - 1)) / np.diff(grid.edges)
