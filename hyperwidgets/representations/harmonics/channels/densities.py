"""Densities over the angles of a pair's tree, of functions that are given in harmonics."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import sph_legendre_p

from ....harmonics.angular_momentum import clebsch_gordan
from ....harmonics.bases.tables import groups
from ....harmonics.symmetry.stored import Angular
from ....harmonics.values.evaluation import value_table
from ....harmonics.values.factors import fork_factors
from ....model.system import Pair
from ....runtime.progress import track
from .frames import Frame, pair_rotation
from .hyperangle import HyperangleRule, rule_at
from .space import ChannelSpace


def hyperangle_density(angular: Angular, pair: Pair, rule: HyperangleRule) -> np.ndarray:
    """The products (point, column, column), integrated over all but the pair's hyperangle."""
    if angular.J is not None:
        return np.sum([hyperangle_density(part, pair, rule) for _, part in angular.parts()], axis=0)
    parts = list(angular.rotated(pair_rotation(angular.system, angular.tree, pair)))
    top, degrees = parts[-1][0], np.array([shell.K for shell, _ in parts])
    blocks = [columns[shell.by_last_vector] for shell, columns in parts]
    rest, l = (column[top.by_last_vector] for column in top.outer_degrees)
    return _density(blocks, degrees, rest, l, rule)


def frame_density(
    space: ChannelSpace, frame: Frame, columns: np.ndarray, rule: HyperangleRule
) -> np.ndarray:
    """The same for columns over the channels, which are never written out in harmonics."""
    blocks = [frame.forward(at, part) for at, part in enumerate(space.by_degree(columns))]
    return _density(blocks, space.degrees, frame.top.rest, frame.top.l, rule)


def _density(
    blocks: list[np.ndarray],
    degrees: np.ndarray,
    rest: np.ndarray,
    l: np.ndarray,
    rule: HyperangleRule,
) -> np.ndarray:
    """Each degree has a block of the first rows, whose kinds are `rest` and `l`."""
    width = blocks[0].shape[1]
    density = np.zeros((len(rule.sin), width, width))
    for _, rows in track(list(groups(rest, l)), "Pair density"):
        # A shell's rows begin with those of the one below, and these rows enter together.
        present = [at for at, block in enumerate(blocks) if rows[0] < len(block)]
        shares = np.stack([blocks[at][rows] for at in present], axis=1)
        if len(rows) > len(present) * width:  # fewer rows have the same products
            triangle = np.linalg.qr(shares.reshape(len(rows), -1), mode="r")
            shares = np.reshape(triangle, (-1, len(present), width))
        factors = rule.factors(rest[rows[:1]], l[rows[:1]], degrees[present])[0]
        values = np.tensordot(factors, shares, (0, 1))
        density += values.mT @ values
    return density


def channel_density(
    phases: xr.Dataset, state: np.ndarray, pair: Pair, alpha: np.ndarray, theta: np.ndarray
) -> np.ndarray:
    """The density of a sum of components: in (alpha, theta) for three bodies, in alpha for more."""
    angular = Angular.of(phases)
    angular, system = replace(angular, columns=angular.columns @ state[:, None]), angular.system
    if len(system.particles) == 3:
        return np.sum(
            [_three_body_density(part, pair, alpha, theta) for _, part in angular.parts()], axis=0
        )
    rule = rule_at(len(system.particles) - 1, system.space, alpha, 1.0)
    return hyperangle_density(angular, pair, rule)[:, 0, 0]


def channel_values(phases: xr.Dataset, xi: np.ndarray) -> np.ndarray:
    spec, columns = Angular.of(phases).by_spin
    return (value_table(spec, xi.reshape(len(xi), -1)).T @ columns[0]).real


def _three_body_density(
    angular: Angular, pair: Pair, alpha: np.ndarray, theta: np.ndarray
) -> np.ndarray:
    """Put the first vector along z and the second in the xz plane, and sum over M."""
    rotation = pair_rotation(angular.system, angular.tree, pair) * [[-1], [1]]
    spec, weights = replace(angular, columns=angular.columns_after(rotation)).by_spin
    labels, spins, space = spec.labels, len(weights), angular.system.space
    K, l1, l2, L = labels["K"], labels["l1"], labels["l2"], int(labels["L"][0])
    radial = weights * fork_factors(K, l1, l2, (space, space), np.cos(alpha), np.sin(alpha))
    if space == 1:  # theta is 0 or pi
        return ((radial.mT @ np.cos(np.outer(l2, theta))) ** 2).sum(axis=0)
    if space == 2:  # it stands for both senses
        terms = spec.terms(coupled=False)
        waves = terms["weight"][:, None] * np.exp(1j * np.outer(terms["m2"], theta))
        parts = radial[:, terms["column"]].mT @ np.stack([waves, waves.conj()])[:, None]
        return (abs(parts) ** 2).sum(axis=(0, 1)) * np.sin(2 * alpha)[:, None] / (4 * np.pi)
    amplitudes = np.zeros((L + 1, spins, len(alpha), len(theta)))
    for (a, b), rows in groups(l1, l2):
        for M in range(min(L, b) + 1):
            weight = np.sqrt(2 * a + 1) * clebsch_gordan(a, 0, b, M, L)
            polar = weight * sph_legendre_p(b, M, theta).ravel()
            amplitudes[M] += radial[:, rows].sum(axis=1)[..., None] * polar
    squares = (2 * (amplitudes**2).sum(axis=0) - amplitudes[0] ** 2).sum(axis=0)
    return 2 * np.pi / (2 * L + 1) * squares * np.outer(np.sin(2 * alpha) ** 2 / 4, np.sin(theta))
