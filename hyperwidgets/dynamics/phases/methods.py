"""Two routes to the eigenphases: the log-derivative, and the paper's first-order equations.

Both write the regular solutions as F = U^T sin(phi) A and F' = kappa U^T cos(phi) A, and return
phi (radius, channel), U (radius, channel, component), and the steps A(R_j) A(R_j+1)^-1.
"""

from functools import reduce
from itertools import pairwise

import numpy as np

from ...model.progress import track
from ...radial.sectors import Coupling, Sectors

MAX_EQUATION_CHANNELS = 60


def by_propagator(
    sectors: Sectors, outputs: np.ndarray, k2: float, kappa: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Diagonalise F' F^-1, whose eigenvalues are kappa cot(phi)."""
    solution = sectors.propagate(k2)
    slopes, vectors = np.linalg.eigh(np.array(solution.log_derivative)[outputs])
    phases, U = np.arctan2(kappa, slopes), vectors.mT
    inward = np.array([reduce(np.matmul, solution.inward[a:b]) for a, b in pairwise(outputs)])
    sines = np.sin(phases)
    return phases, U, U[:-1] @ inward @ vectors[1:] * (sines[1:, None] / sines[:-1, :, None])


def by_equations(
    coupling: Coupling, R: np.ndarray, k2: float, kappa: float, phase: np.ndarray, U: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Integrate phi' = kappa cos^2 + K sin^2, U' = W U and A' = G A from their values at R[0]."""
    from scipy.integrate import solve_ivp

    n = len(phase)
    if n > MAX_EQUATION_CHANNELS:
        raise ValueError(
            f"There are {n} channels, and method='phase-amplitude' stops at "
            f"{MAX_EQUATION_CHANNELS}: every crossing slows it. Lower K_max, R_max or count."
        )
    unit = np.eye(n)

    def rates(radius: float, state: np.ndarray) -> np.ndarray:
        phi, (U, A) = state[:n], state[n:].reshape(2, n, n)
        sin, cos, apart = np.sin(phi), np.cos(phi), phi[:, None] - phi
        # With U^-1 for U^T, a slight loss of orthogonality cannot mix channels of equal barrier.
        K = U @ (k2 * unit - coupling(np.array([radius]))[0]) @ np.linalg.inv(U) / kappa
        K, gap = (K + K.T) / 2, np.sin(apart)
        # Uncoupled channels cross exactly, and there W is 0 / 0.
        W = sin[:, None] * K * sin * gap / (gap**2 + 1e-26)
        G = W * np.cos(apart) - cos[:, None] * K * sin + np.diag(kappa * sin * cos)
        return np.concatenate([kappa * cos**2 + np.diag(K) * sin**2, np.ravel([W @ U, G @ A])])

    phases, channels, steps = [phase], [U], []
    for span in track(list(pairwise(R)), "Phase equations"):
        state = np.concatenate([phases[-1], np.ravel([channels[-1], unit])])
        run = solve_ivp(rates, span, state, "DOP853", rtol=1e-9, atol=1e-12)
        if not run.success:
            raise ValueError(
                f"The phase equations stall at R = {run.t[-1]:.4g}, where two eigenphases nearly "
                "meet. Use method='propagator'."
            )
        U, A = run.y[n:, -1].reshape(2, n, n)
        phases.append(run.y[:n, -1])
        channels.append(U)
        steps.append(np.linalg.inv(A))
    return np.array(phases), np.array(channels), np.array(steps)
