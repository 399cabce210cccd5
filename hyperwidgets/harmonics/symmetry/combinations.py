"""Harmonics adapted to identical particles: their number, coefficients and parentage."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import sparse

from ...geometry.jacobi import checked_tree_pair, rotation_between
from ...geometry.tree import JacobiTree
from ...model.schema import describe, matrix, quantity
from ...model.system import System
from ...model.terms import Term
from ...runtime.checks import Refusal, require_memory, whole_number
from ...runtime.progress import track
from ..bases.basis import BasisSpec
from ..bases.labels import count_multiplets, degree_name, momentum_name
from ..bases.tables import Labels, groups, stack
from ..rotations.shell import Shell
from .characters import character
from .projector import Symmetry, Tableau, first_tableau

MAX_DEGREE = 2000


def count_symmetric(system: System, term: str, K: int) -> int:
    """The number of a term's channels of degree exactly K, from characters.

    Examples
    --------
    >>> [hw.count_symmetric(hw.System.named("Volkov 3"), "S", K) for K in (0, 2, 4, 6, 12)]
    [1, 0, 1, 1, 2]
    """
    parsed, K = Term.parse(term, system), checked_degree(K, "K")
    return _counts_by_degree(Symmetry.of(system, parsed), parsed, K).get(K, 0)


def symmetric_basis(
    system: System, term: str, K_max: int, *, tree: JacobiTree | str | None = None
) -> xr.Dataset:
    """The orthonormal combinations of harmonics that have a term's L, parity and symmetry.

    A diagram of several rows stands for its first standard tableau, filled row by row.

    Parameters
    ----------
    tree
        Write the combinations in this tree's harmonics, each with as few as their order allows.
        By default they are the channels of `charge_matrix`, in the tree that the solvers use.

    Returns
    -------
    A basis of coupled harmonics with M = 0, or in a plane M = +L, which also holds
    `coefficient(harmonic, channel)` and `channel_K`.

    Examples
    --------
    >>> dict(hw.symmetric_basis(hw.System.named("Li"), "2S", K_max=4).coefficient.sizes)
    {'harmonic': 20, 'channel': 7}
    """
    parsed = Term.parse(term, system)
    symmetry, vectors = Symmetry.of(system, parsed), len(system.particles) - 1
    counts = channel_counts(symmetry, parsed, K_max)
    size = sum(count_multiplets(vectors, K, symmetry.L, system.space) for K in counts)
    what = f"{sum(counts.values()):,} combinations of {size:,} harmonics"
    require_memory(24.0 * size * sum(counts.values()), what, "Lower K_max.")
    shells = [symmetry.shell(K) for K in counts]
    blocks = [symmetry.states(shell, counts[shell.K]) for shell in track(shells, "Symmetrising")]
    tables = [shell.labels for shell in shells]
    if tree is not None:
        start, end, masses = checked_tree_pair(symmetry.tree, tree, system)
        mixing = rotation_between(start, end, masses)
        order = [symmetry.order.index(particle) for particle in end.particles]
        for at, shell in enumerate(shells):
            rotated = shell.transform(mixing, sparse.coo_array(blocks[at]).toarray())
            tables[at], recoupled = shell.recoupled(order, rotated)
            blocks[at] = _in_order(recoupled)
    labels = stack(tables)
    tree = JacobiTree(tree or symmetry.tree, system.space)
    spec = BasisSpec(symmetry.layout, labels, system.space == 1, tree)
    weights = sparse.block_diag([sparse.coo_array(block) for block in blocks]).toarray()
    result = spec.dataset().assign(coefficient=quantity(("harmonic", "channel"), weights, "weight"))
    result.coords["channel_K"] = "channel", np.repeat(list(counts), list(counts.values()))
    title = f"Symmetrised harmonics of {system.name} {parsed}"
    return describe(result, "basis", title, system=system, term=parsed, fresh=True)


def _in_order(columns: np.ndarray) -> np.ndarray:
    """The same span, by Gram-Schmidt on each harmonic's projection in turn."""
    rest, axes = np.array(columns), []
    for _ in range(columns.shape[1]):
        lengths = np.linalg.norm(rest, axis=1)
        first = np.argmax(lengths > 1e-3 * lengths.max())  # smaller ones would lose digits
        axes.append(rest[first] / lengths[first])
        rest -= np.outer(rest @ axes[-1], axes[-1])
    result = columns @ np.transpose(axes)
    return np.where(abs(result) < 1e-12, 0, result)


def channel_counts(symmetry: Symmetry, term: Term, K_max: object) -> dict[int, int]:
    """The number of channels at each degree that has any; an error if there are none."""
    K_max = checked_degree(K_max, "K_max")
    counts = _counts_by_degree(symmetry, term, K_max)
    if not counts:
        raise Refusal(
            f"{symmetry.system.name} has no {term} states up to K_max={K_max}. They begin at "
            f"K = {first_degree(symmetry, term)}: raise K_max to that or more."
        )
    return counts


def _counts_by_degree(symmetry: Symmetry, term: Term, K_max: int) -> dict[int, int]:
    counts = enumerate(symmetry.counts(K_max))
    is_implied = symmetry.system.space < 3  # there the label L holds the parity
    return {K: count for K, count in counts if count and (is_implied or term.parity == (-1) ** K)}


def first_degree(symmetry: Symmetry, term: Term) -> int:
    """The lowest K at which a term has a state."""
    # An antisymmetric product of differences has the degree N (N - 1) / 2; the rest is a margin.
    K_max = term.L + len(symmetry.system.particles) ** 2 + 4
    if counts := _counts_by_degree(symmetry, term, K_max):
        return min(counts)
    raise Refusal(
        f"term={str(term)!r} is impossible for {symmetry.system.name} at any K: exchanging two "
        "identical particles gives the sign (-1)^L. Change L or the multiplicity."
    )


def checked_degree(K: object, name: str) -> int:
    """A degree within the limit of the symmetrised bases."""
    K = whole_number(K, name)
    if K > MAX_DEGREE:
        raise Refusal(
            f"{name}={K} is beyond {MAX_DEGREE}, the limit set by memory and time. Lower it."
        )
    return K


def parentage(system: System, term: str, K: int) -> xr.DataArray:
    """Coefficients of fractional parentage, which split the last of N identical particles off.

    A column is a channel of degree K. A row is a symmetrised state of the other N - 1 particles
    (`diagram`, `K`, `L`, and an `index` that tells equal ones apart), joined to the last one's
    `l`. Each column has unit length.

    Examples
    --------
    >>> cfp = hw.parentage(hw.System.named("Volkov 3"), "S", K=4)
    >>> cfp.row_l.values, (cfp.values.ravel() ** 2).round(4)
    (array([0, 2]), array([0.3333, 0.6667]))
    """
    parsed, count = Term.parse(term, system), count_symmetric(system, term, K)
    particles = len(system.particles)
    if particles < 3 or [len(members) for members in system.identical_sets] != [particles]:
        raise Refusal(
            f"{system.name} is not three or more identical particles, so it has no parentage. "
            "For mixed species, read the coefficients of hw.symmetric_basis."
        )
    if parsed.spin is not None:
        raise Refusal(
            f"The force of {system.name} depends on the spins, and parentage is that of a spatial "
            "function. Pass the same particles without the force."
        )
    symmetry = Symmetry.of(system, parsed)
    if not count:
        raise Refusal(
            f"{system.name} has no {parsed} state at K={K}. They begin at "
            f"K = {first_degree(symmetry, parsed)}; hw.count_symmetric gives their numbers."
        )
    size = count_multiplets(particles - 1, K, symmetry.L, system.space)
    require_memory(64.0 * count * size, "This K", "Lower K.")
    shell, (diagram,) = symmetry.shell(K), parsed.diagrams
    states, parts = np.asarray(symmetry.states(shell, count)), []
    for row in range(len(diagram)):
        if diagram[row] > (*diagram, 0)[row + 1]:  # the last particle can end this row
            parent = tuple(n for n in (*diagram[:row], diagram[row] - 1, *diagram[row + 1 :]) if n)
            # Exchanges bring it there. The parent's share is the ratio of the two dimensions.
            moved = states
            for number in range(sum(diagram[: row + 1]), particles):
                moved = symmetry.exchange(shell, number, number + 1, moved)
            tableau = first_tableau(parent)
            moved = replace(symmetry, tableaux=((*tableau, row),)).project(shell, moved)
            share = character(parent, (1,) * (particles - 1)) / character(diagram, (1,) * particles)
            moved *= math.sqrt(share) / np.linalg.norm(moved, axis=0)
            parts += _on_parents(system, tableau, shell, moved)
    labels = stack(parts)
    result = matrix(labels.pop("values"), labels, {"K": np.full(count, K)}, name="parentage")
    title = f"Fractional parentage of {system.name} {parsed}"
    return describe(result, "matrix", title, system=system, term=parsed, K=K)


def _on_parents(system: System, tableau: Tableau, shell: Shell, states: np.ndarray) -> list[Labels]:
    """The states' overlaps, as `values`, with the parents of this tableau at each K, L and l."""
    n, parts = shell.vectors, []
    core = system.subsystem(range(1, n + 1))
    names = degree_name(n - 1, n), momentum_name(n - 1, n), f"l{n}"
    for (K, L, l), rows in groups(*(shell.labels[name] for name in names)):
        symmetry = Symmetry(core, L, (tableau,))
        if count := symmetry.counts(K)[K]:
            values = symmetry.states(symmetry.shell(K), count).T @ states[rows]
            label = {"diagram": str(np.bincount(tableau).tolist()), "K": K, "L": L, "l": l}
            columns = {name: np.full(count, value) for name, value in label.items()}
            parts.append(columns | {"index": np.arange(count), "values": values})
    return parts
