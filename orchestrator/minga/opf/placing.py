"""Where to draw each bus, so that distances on the page follow the number of lines between."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from minga_dispatch.arrays import Array

_PIVOTS = 50
_REFINED_UP_TO = 400
"""Buses. Refining takes time with their square."""


def positions(size: int, pairs: list[tuple[int, int]]) -> Array:
    """A row of x and y for each bus, with islands side by side and the long axis level."""
    starts, ends = np.array(pairs, int).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(len(starts)), (starts, ends)), (size, size))
    islands, found, left = connected_components(graph, directed=False)[1], np.zeros((size, 2)), 0.0
    for island in np.unique(islands):
        own = np.flatnonzero(islands == island)
        points = _island(graph[own][:, own]) if len(own) > 1 else np.zeros((1, 2))
        found[own] = points + np.array([left - points[:, 0].min(), 0.0])
        left = found[own, 0].max() + 1.5
    return found


def _island(graph: sparse.csr_array) -> Array:
    size = graph.shape[0]
    pivots = np.linspace(0, size - 1, size if size <= _REFINED_UP_TO else _PIVOTS).astype(int)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    points = axes[:, :2] * np.sqrt(weights[:2])
    points *= hops.max() / np.ptp(points[:, 0])
    points += np.random.default_rng(0).normal(0, 0.1, points.shape)  # parts twins
    if size <= _REFINED_UP_TO:
        points = _refined(points, hops)
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return np.asarray(points * np.where(points[0] > 0, -1, 1))


def _refined(points: Array, hops: Array) -> Array:
    """Stress majorisation, in which near pairs count most."""
    weights = np.divide(1, hops**2, where=hops > 0, out=np.zeros_like(hops))
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(points))
    for _ in range(100):
        places = points[:, 0] + 1j * points[:, 1]
        pulls = weights * hops / np.maximum(abs(places[:, None] - places), 1e-9)
        points = inverse @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    return points
