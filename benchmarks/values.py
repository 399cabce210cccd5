"""The speed of `hw.evaluate` beside its peers and the time to fill its result, in one run.

Every program gets one thread, and Cartesian points unless it needs angles.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import time
import tracemalloc
from functools import partial

import numpy as np
import sphericart
from scipy.special import sph_harm_y_all
from spherical_harmonics import SphericalHarmonics

import hyperwidgets as hw

from .measure import best_times, cold, table

# dimension, K_max, and points
CASES = [(3, 30, 10_000), (6, 8, 2_000), (9, 4, 2_000)]
LARGEST_PEER_DEGREE = {3: 30, 6: 7, 9: 4}


def points_on_sphere(count, d):
    points = np.random.default_rng(0).normal(size=(count, d))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def ours(d, K_max, points, real):
    return partial(hw.evaluate, hw.basis(hw.JacobiTree.chain(d // 3 + 1), K_max, real=real), points)


def slower_by(peer, own):
    return np.divide(*best_times(peer, own, rounds=3))


def against_filling():
    for d, K_max, count in CASES:
        for real in (False, True):
            evaluate = ours(d, K_max, points_on_sphere(count, d), real)
            tracemalloc.start()
            values = evaluate()
            memory = tracemalloc.get_traced_memory()[1] / values.nbytes
            tracemalloc.stop()
            seconds, fill = best_times(evaluate, partial(np.full, values.shape, 1, values.dtype))
            growth = slower_by(ours(d, K_max, points_on_sphere(10 * count, d), real), evaluate)
            case = f"d = {d}, K ≤ {K_max}, {count:,} points, {'real' if real else 'complex'}"
            ratios = f"{seconds / fill:.1f}", f"{memory:.2f}", f"{growth:.1f}"
            yield case, f"{1e3 * seconds:.1f} ms", *ratios


def against_peers():
    _, K_max, count = CASES[0]
    points = points_on_sphere(count, 3)
    angles = np.arccos(points[:, 2]), np.arctan2(points[:, 1], points[:, 0])
    ratio = slower_by(partial(sph_harm_y_all, K_max, K_max, *angles), ours(3, K_max, points, False))
    yield "SciPy", "d = 3, complex", f"{ratio:.1f}"
    native = partial(sphericart.SphericalHarmonics(K_max).compute, points)
    ratio = slower_by(native, ours(3, K_max, points, True))
    yield "sphericart (C++)", "d = 3, real", f"{ratio:.2f}"
    for d, _, count in CASES:
        K_max, points = LARGEST_PEER_DEGREE[d], points_on_sphere(count, d)
        peer = partial(SphericalHarmonics(d, K_max + 1), points)
        ratio = slower_by(peer, ours(d, K_max, points, True))
        case = f"d = {d}, K ≤ {K_max}, real"
        yield "spherical-harmonics-basis", case, f"{ratio:.1f}"


def table_1():
    derive = hw.lowering_table  # imported before the clock starts
    start = time.perf_counter()
    derive(6, 2)
    return time.perf_counter() - start


def weight_basis():
    basis = hw.basis(9, 4, K_min=4, kind="weight")
    hw.formula(basis, form="cartesian")


def orthonormal_ladders():
    hw.SO(9).harmonics(4, orthonormal=True)


def exact_work():
    for name, function in [
        ("Table 1, all columns", table_1),
        ("Exact weight basis, d = 9, K = 4", weight_basis),
        ("The same by lowering, made orthonormal", orthonormal_ladders),
    ]:
        run = cold(function)
        seconds = run.value or run.seconds
        yield name, f"{seconds:.2f} s"


if __name__ == "__main__":
    header = "Case", "Time", "÷ fill time", "Memory ÷ result", "Time for 10 × the points ÷ time"
    table("Values of harmonics", header, against_filling())
    table("Peers", ("Peer", "Case", "Its time ÷ ours"), against_peers())
    table("Exact formulas", ("Task", "Time"), exact_work())
