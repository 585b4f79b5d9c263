"""Measures of a design by Euclidean distances (Tabouche and Mouas 2020, 2.2)."""

from typing import Any

import numpy as np
from scipy import spatial

from ..arrays import Array
from .cube import in_unit_cube
from .sequences import sequence

# The most points, by dimension, whose Voronoi vertices are few enough to list.
_EXACT_UP_TO = {1: 100_000, 2: 100_000, 3: 20_000, 4: 5000, 5: 1000, 6: 300}


def nearest_distances(points: Any) -> Array:
    """From each point to its nearest neighbour, (n,)."""
    points = in_unit_cube(points, least=2)
    return spatial.KDTree(points).query(points, k=2)[0][:, 1]


def maximin_distance(points: Any) -> float:
    """The smallest distance between two of the points (n, d); larger is better."""
    return float(nearest_distances(points).min())


def coverage(points: Any) -> float:
    """The sd of the nearest-neighbour distances over their mean: 0 on a regular grid."""
    gaps = nearest_distances(points)
    return float(gaps.std() / gaps.mean()) if gaps.any() else np.inf


def mesh_ratio(points: Any) -> float:
    """The largest nearest-neighbour distance over the smallest: 1 on a regular grid."""
    gaps = nearest_distances(points)
    return float(gaps.max() / gaps.min()) if gaps.all() else np.inf


def minimax_distance(points: Any) -> float:
    """The largest distance from a place in the cube to its nearest point; smaller is better.

    Exact up to 6 inputs (for 300 points there, and more in fewer). Beyond, a search gives a lower bound.
    """
    points = in_unit_cube(points)
    tree = spatial.KDTree(points)
    exact = len(points) <= _EXACT_UP_TO.get(points.shape[1], 0)
    return float(tree.query(_voronoi_vertices(points) if exact else _remote_places(tree))[0].max())


def _voronoi_vertices(points: Array) -> Array:
    """Of the points' cells, cut to the cube.

    The squared distance from z is |z|^2 + t, with t the least of |x|^2 - 2 x.z. That is convex on the
    polytope under those planes, so it is largest at one of its vertices.
    """
    n, d = points.shape
    axes, floor = np.eye(d + 1), -d - 2.0
    normals = np.vstack([np.column_stack([2 * points, np.ones(n)]), -axes, axes[:d]])
    offsets = np.concatenate([-np.square(points).sum(axis=1), np.zeros(d), [floor], -np.ones(d)])
    inside = np.append(np.full(d, 0.5), floor + 1)
    polytope = spatial.HalfspaceIntersection(np.column_stack([normals, offsets]), inside)
    return np.clip(polytope.intersections[:, :d], 0, 1)


def _remote_places(tree: spatial.KDTree, starts: int = 2048, climbers: int = 32) -> Array:
    """The remotest of many places and corners, each then moved one coordinate at a time."""
    places = sequence("sobol", starts, tree.m)
    places = np.vstack([places, places.round()])
    places = places[np.argsort(tree.query(places)[0])[-climbers:]]
    for step in (1.0, 1.0, 0.5, 0.25, 0.12, 0.06, 0.03, 0.015):
        for move in step * np.eye(tree.m):
            trials = np.clip([places, places - move, places + move], 0, 1)
            places = trials[tree.query(trials)[0].argmax(axis=0), np.arange(climbers)]
    return places
