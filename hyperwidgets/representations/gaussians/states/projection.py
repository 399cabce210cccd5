"""A state in Gaussians, projected on the harmonics of low degree.

The overlaps of theta(u xi) exp(-xi A xi) with R^K exp(-s R^2) Y, for all harmonics Y of one degree
K, follow from Wick's theorem. With G = (A + s)^-1, they are the coefficients of those Y in

    Gamma(K + d/2) / (2 m!) det(G)^(space/2) theta(u G z) (z G z)^m,

a polynomial of the degree K in z. A fit at random points finds its coefficients, and a geometric
series of exponents s spans the functions of R.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg

from ....harmonics.bases.basis import BasisSpec
from ....harmonics.bases.labels import list_coupled
from ....harmonics.bases.tables import stack
from ....harmonics.symmetry.combinations import first_degree
from ....harmonics.symmetry.stored import Angular
from ....harmonics.values.evaluation import value_table
from ....runtime.checks import Refusal
from ....runtime.progress import track
from ..basis import Expansion, Space
from ..integrals import inverted

_MOST_HARMONICS = 1200
_MOST_DEGREES = 11  # each costs a third of a digit in rounding
_STEP, _MARGIN = 0.2, 2.0  # in ln s: between exponents, and beyond those of the Gaussians
# Of the norm of a combination of radial functions: below these it is dropped, and it is weak.
_DEPENDENT, _WEAK = 1e-11, 1e-8
_UNRESOLVED = 1e-6  # the most probability that the weak combinations may hold

_REMEDY = "For weights, solve in harmonics: pass a K_max to bound_states."


def on_harmonics(space: Space, expansion: Expansion) -> Angular:
    """The states as columns over harmonics, along (state, orthonormal function of R)."""
    layout, symmetry, degrees = space.symmetry.layout, space.symmetry, _degrees(space)
    labels = list_coupled(layout, degrees, [symmetry.L], space.prefactor.M)
    harmonics = BasisSpec(layout, labels, real=True)
    z = np.random.default_rng(0).normal(size=(2 * harmonics.size, layout.dimension))
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    Q, R = np.linalg.qr(value_table(harmonics, z).T)
    logarithms = np.log(abs(np.linalg.eigvals(expansion.functions.A)))
    s = np.exp(np.arange(logarithms.min() - _MARGIN, logarithms.max() + _MARGIN, _STEP))
    values = np.stack([_polynomials(space, expansion, degrees, x, z) for x in track(s, "R")], -1)
    counts = symmetry.counts(degrees[-1])
    allowed = {K: v.reshape(len(z), -1) for K, v in zip(degrees, values, strict=True) if counts[K]}
    blocks, weak = [], 0.0
    for K, polynomials in allowed.items():
        # The fit by all degrees up to K is exact, and its last rows hold this degree.
        rows = harmonics.labels["K"] == K
        fit = linalg.solve_triangular(R[rows][:, rows], Q[:, rows].T @ polynomials)
        overlaps = symmetry.project(symmetry.shell(K), fit.reshape(-1, values[0, 0, 0].size))
        gram = (2 * np.sqrt(np.outer(s, s)) / np.add.outer(s, s)) ** (K + layout.dimension / 2)
        norms, combinations = np.linalg.eigh(gram)
        orthonormal = combinations * np.where(norms > _DEPENDENT, norms, np.inf) ** -0.5
        blocks.append(overlaps.reshape(len(overlaps), -1, len(s)) @ orthonormal)
        weak += (blocks[-1][..., norms < _WEAK] ** 2).sum(axis=(0, 2))
    if np.max(weak) > _UNRESOLVED:
        raise Refusal(
            f"The state of {space.system.name} is too narrow in R to be projected on harmonics "
            f"from its Gaussians. {_REMEDY}"
        )
    spec = BasisSpec(layout, stack([symmetry.shell(K).labels for K in allowed]), tree=symmetry.tree)
    columns = np.concatenate(blocks).reshape(spec.size, -1)
    return Angular(space.system, spec, columns, *symmetry.spins or ())


def _degrees(space: Space) -> list[int]:
    """The degrees from that of the prefactor up to where the harmonics become too many."""
    degrees = sum(space.prefactor.minors) + 2 * np.arange(_MOST_DEGREES)
    shells = replace(space.symmetry, spin=None).counts(int(degrees[-1]), core=0)
    degrees = degrees[np.cumsum(np.array(shells)[degrees]) <= _MOST_HARMONICS]
    if (first := first_degree(space.symmetry, space.term)) > degrees.max(initial=-1):
        raise Refusal(
            f"The term {space.term} begins at K={first}, beyond the {_MOST_HARMONICS} harmonics on "
            f"which Gaussians are projected. {_REMEDY}"
        )
    return degrees.tolist()


def _polynomials(
    space: Space, expansion: Expansion, degrees: list[int], s: float, z: np.ndarray
) -> np.ndarray:
    """The polynomials of the unprojected states, along (degree, point, spin state, state)."""
    functions, n, z = expansion.functions, space.vectors, z.reshape(len(z), -1, space.axes)
    c = expansion.coefficients.reshape(len(functions), 1 + space.oscillating, -1)
    c = c[:, 0] - 1j * c[:, 1] if space.oscillating else c[:, 0]
    G, root = inverted(np.moveaxis(functions.A + s * np.eye(n), 0, -1))
    G = np.moveaxis(G, -1, 0)
    weights = c * (space.scales(functions) * root**space.axes / space.norm)[:, None]
    v, prefactor = np.einsum("fvi,pix->pfvx", functions.u @ G, z, optimize=True), space.prefactor
    terms = prefactor.values(v, prefactor.M)
    if prefactor.M:  # the real harmonics join it with its mirror image, of -M
        terms = (terms + prefactor.values(v * [1, -1], prefactor.M)) / math.sqrt(2)
    # A multiple of z.z adds only lower harmonics, and rounding errors.
    traceless = G - G.trace(axis1=1, axis2=2)[:, None, None] * np.eye(n) / n
    squares = (z @ z.mT).reshape(len(z), -1) @ traceless.reshape(len(G), -1).T
    values = []
    for m, K in enumerate(degrees):
        nu = K + space.system.dimension / 2
        factor = math.sqrt(math.gamma(nu) * (2 * s) ** nu / 2) / math.factorial(m)
        values.append(factor * (terms @ weights).real)
        terms = terms * squares
    return np.reshape(values, (len(degrees), len(z), space.spin_states, -1))
