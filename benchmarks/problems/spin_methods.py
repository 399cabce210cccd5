"""Tensor and spin-orbit forces from explicit spin matrices, with no Racah algebra; hbar = 1."""

import math
from functools import reduce
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg, sparse
from scipy.special import sph_harm_y

AXES = range(3)


def spin_matrices(spin):
    """The three components, in the order m = -spin ... spin."""
    m = np.arange(-spin, spin + 0.5)
    raising = np.diag(np.sqrt(spin * (spin + 1) - m[:-1] * m[1:]), -1)
    return np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])


def pair_operators(momenta, S, j):
    """S12 and l.S between the waves of one S and j, by integration over the directions.

    Each wave has Condon and Shortley's phase: its term with the highest m_l is positive.
    """
    cos, weights = np.polynomial.legendre.leggauss(max(momenta) + 3)
    azimuths = np.linspace(0, 2 * np.pi, 2 * max(momenta) + 5, endpoint=False)
    theta, phi = (each.ravel() for each in np.meshgrid(np.arccos(cos), azimuths, indexing="ij"))
    weights = np.repeat(weights, len(azimuths)) * 2 * np.pi / len(azimuths)
    n = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    spin, waves, orbit = spin_matrices(S), [], []
    for l in momenta:
        L, S_whole = (
            np.kron(spin_matrices(l), np.eye(len(spin[0]))),
            np.kron(np.eye(2 * l + 1), spin),
        )
        state = _highest_states(L + S_whole, j)[:, 0]
        state /= np.sign(state[abs(state) > 1e-9][-1])
        orbit.append(np.vdot(state, (L @ S_whole).sum(axis=0) @ state).real)
        Y = sph_harm_y(l, np.arange(-l, l + 1), theta[:, None], phi[:, None])
        waves.append(Y @ state.reshape(2 * l + 1, -1))
    along = np.tensordot(n.T, spin, 1)
    S12 = 6 * along @ along - 2 * S * (S + 1) * np.eye(len(spin[0]))
    tensor = np.einsum("p,aps,pst,bpt->ab", weights, np.conj(waves), S12, waves, optimize=True)
    return tensor.real, np.diag(orbit)


def coupled_level(parts, momenta, S, j, mass, reach, points=220):
    """The lowest level of (central, tensor, spin_orbit) in sine functions, and its error.

    The radius is reach x^2, so that the points crowd into a core.
    """
    operators = np.eye(len(momenta)), *pair_operators(momenta, S, j)

    def lowest(count):
        x, weights = np.polynomial.legendre.leggauss(3 * count)
        x, k = (x + 1) / 2, np.pi * np.arange(1, count + 1)
        r, steps = reach * x**2, reach * x * weights
        u = x[:, None] * np.sin(k * x[:, None])
        slopes = (np.sin(k * x[:, None]) + k * x[:, None] * np.cos(k * x[:, None])) / (
            2 * reach * x[:, None]
        )

        def between(values, f=u):
            return f.T * (steps * values) @ f

        barrier = np.diag([l * (l + 1) for l in momenta])
        H = np.kron(operators[0], between(1, slopes)) + np.kron(barrier, between(r**-2.0))
        H = H / (2 * mass) + sum(
            np.kron(O, between(V(r))) for O, V in zip(operators, parts, strict=True)
        )
        return linalg.eigh(H, np.kron(operators[0], between(1)), subset_by_index=(0, 0))[0][0]

    energy = lowest(points)
    return energy, abs(energy - lowest(3 * points // 4)) + 1e-10 * abs(energy)


def oscillator_levels(masses, spins, tensors, spin_orbits, J, quanta):
    """Levels of distinct particles on springs m_i m_j / M, with t r^2 S12 + c l.S in some pairs.

    The springs give every Jacobi vector the frequency 1. The basis is their Cartesian states with
    `quanta`, quanta - 2, ... quanta in all, times products of spin states.
    """
    masses = np.asarray(masses, float)
    vectors = linalg.null_space(np.sqrt(masses)[None]) / np.sqrt(masses)[:, None]  # positions of xi
    lowering, counts = _lowering(3 * vectors.shape[1], quanta + 1)
    lowering = np.reshape(np.array(lowering, object), (-1, 3))
    kept = np.flatnonzero((counts <= quanta) & (counts % 2 == quanta % 2))
    units = [np.eye(round(2 * spin + 1)) for spin in spins]
    each = [
        np.array(
            [reduce(np.kron, [*units[:at], part, *units[at + 1 :]]) for part in spin_matrices(s)]
        )
        for at, s in enumerate(spins)
    ]

    def whole(orbital, spin):
        return sparse.kron(sparse.csr_array(orbital)[kept][:, kept], spin)

    def position_and_orbit(w):
        """Of the vector w . xi: its components, and those of its angular momentum."""
        a = [
            sum(c * part for c, part in zip(w / linalg.norm(w), lowering[:, x], strict=True))
            for x in AXES
        ]
        orbit = [-1j * (a[x - 2].T @ a[x - 1] - a[x - 1].T @ a[x - 2]) for x in AXES]
        return [linalg.norm(w) * (part + part.T) / math.sqrt(2) for part in a], orbit

    no_spin, no_orbit = np.eye(len(each[0][0])), sparse.eye_array(len(counts))
    H = whole(sparse.diags_array(counts + 1.5 * vectors.shape[1]), no_spin)
    for i, j in tensors.keys() | spin_orbits.keys():
        (r, l), S = position_and_orbit(vectors[i - 1] - vectors[j - 1]), each[i - 1] + each[j - 1]
        t, c, square = tensors.get((i, j), 0), spin_orbits.get((i, j), 0), (S @ S).sum(axis=0)
        for x in AXES:
            H = H + c * whole(l[x], S[x])
            for y in AXES:
                H = H + t * whole(r[x] @ r[y], 6 * S[x] @ S[y] - 2 * square * (x == y))
    orbits = [position_and_orbit(w)[1] for w in np.eye(vectors.shape[1])]
    total = [
        whole(sum(l[x] for l in orbits), no_spin) + whole(no_orbit, sum(each)[x]) for x in AXES
    ]
    states = _highest_states([part.toarray() for part in total], J)
    return np.linalg.eigvalsh(states.conj().T @ (H @ states))


def _lowering(modes, quanta):
    """The lowering operator of each mode on the states up to so many quanta, and their numbers."""
    states = [s for n in range(quanta + 1) for s in combinations_with_replacement(range(modes), n)]
    number, operators = {state: at for at, state in enumerate(states)}, []
    for mode in range(modes):
        operator = sparse.dok_array((len(states),) * 2)
        for state in filter(lambda state, mode=mode: mode in state, states):
            at = state.index(mode)
            operator[number[state[:at] + state[at + 1 :]], number[state]] = state.count(mode) ** 0.5
        operators.append(operator.tocsr())
    return operators, np.array(list(map(len, states)))


def _highest_states(total, J):
    """Columns that span the states with M = J of an angular momentum's three components."""
    x, y, z = total
    raising, off = x + 1j * y, z - J * np.eye(len(z))
    misses, states = np.linalg.eigh(raising.conj().T @ raising + off @ off)
    return states[:, misses < 1e-6]
