"""A balanced tree of bounding spheres over points or edges in space. It knows no radio.

Node 1 is the root and node n has the children 2n and 2n + 1. Items are stored so that each node's are adjacent.
"""

import math
from typing import NamedTuple

import numpy as np

from coord.jit import inlined, kernel, step

STACK_SIZE = 64
_LEAF_ITEMS = 6


class Tree(NamedTuple):
    spheres: np.ndarray  # [node, x/y/z/radius]
    spans: np.ndarray  # [node, first item/one past the last]
    first_leaf: int


class Edges(NamedTuple):
    ends: np.ndarray  # [edge, end, x/y/z], in the tree's order
    tree: Tree


def _starts(count: int, level: int) -> np.ndarray:
    return (np.arange((1 << level) + 1) * count) >> level


def build_tree(corners: np.ndarray) -> tuple[Tree, np.ndarray]:
    """The tree over items given as [item, corner, x/y/z], and the order in which it holds them."""
    count = len(corners)
    order = np.arange(count)
    if not count:
        return Tree(np.zeros((2, 4)), np.zeros((2, 2), np.int64), 1), order
    depth = max(math.ceil(math.log2(count / _LEAF_ITEMS)), 0)
    centres = corners.mean(axis=1)
    for level in range(depth):
        starts = _starts(count, level)
        node = np.repeat(np.arange(1 << level), np.diff(starts))
        low = np.minimum.reduceat(centres, starts[:-1])
        extent = np.maximum.reduceat(centres, starts[:-1]) - low
        axis = extent.argmax(axis=1)[node]
        share = (centres[np.arange(count), axis] - low[node, axis]) / (2 * extent[node, axis] + 1e-12)
        step = np.argsort(node + share, kind="stable")
        order, centres = order[step], centres[step]
    spans = np.zeros((2 << depth, 2), np.int64)
    for level in range(depth + 1):
        starts = _starts(count, level)
        spans[1 << level : 2 << level] = np.column_stack([starts[:-1], starts[1:]])
    tree = Tree(np.zeros((2 << depth, 4)), spans, 1 << depth)
    _fit_spheres(tree, np.ascontiguousarray(corners[order]))
    return tree, order


def build_edges(ends: np.ndarray) -> tuple[Edges, np.ndarray]:
    tree, order = build_tree(ends)
    return Edges(np.ascontiguousarray(ends[order]), tree), order


def reduce_by_node(tree: Tree, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
    """Reduce values, given in the tree's order, over the items of every node."""
    reduced = np.zeros(len(tree.spans), values.dtype)
    if len(values):
        level = tree.first_leaf
        reduced[level:] = operation.reduceat(values, tree.spans[level:, 0])
        while level > 1:
            reduced[level // 2 : level] = operation(reduced[level : 2 * level : 2], reduced[level + 1 : 2 * level : 2])
            level //= 2
    return reduced


@kernel
def _fit_spheres(tree: Tree, corners: np.ndarray) -> None:
    for node in range(1, len(tree.spans)):
        first, stop = tree.spans[node, 0], tree.spans[node, 1]
        for axis in range(3):
            low, high = math.inf, -math.inf
            for item in range(first, stop):
                for corner in range(corners.shape[1]):
                    low, high = min(low, corners[item, corner, axis]), max(high, corners[item, corner, axis])
            tree.spheres[node, axis] = (low + high) / 2
        for item in range(first, stop):
            for corner in range(corners.shape[1]):
                x, y, z = corners[item, corner, 0], corners[item, corner, 1], corners[item, corner, 2]
                tree.spheres[node, 3] = max(tree.spheres[node, 3], centre_distance(tree, node, x, y, z) + 1e-9)


@inlined
def centre_distance(tree: Tree, node: int, x: float, y: float, z: float) -> float:
    return math.sqrt(
        (tree.spheres[node, 0] - x) ** 2 + (tree.spheres[node, 1] - y) ** 2 + (tree.spheres[node, 2] - z) ** 2
    )


@inlined
def push_children(tree: Tree, node: int, x: float, y: float, z: float, stack: np.ndarray, size: int) -> int:
    """Put a node's children on the stack, the one nearer to the point on top."""
    right_is_nearer = centre_distance(tree, 2 * node + 1, x, y, z) < centre_distance(tree, 2 * node, x, y, z)
    stack[size], stack[size + 1] = 2 * node + 1 - right_is_nearer, 2 * node + right_is_nearer
    return size + 2


@step
def nearest_on_edges(
    edges: Edges, x: float, y: float, z: float, within: float, stack: np.ndarray
) -> tuple[float, float, float, float]:
    """The distance to the nearest point on any edge, and that point; `within` and NaN if none is nearer."""
    tree, ends = edges.tree, edges.ends
    best, best_x, best_y, best_z = within, math.nan, math.nan, math.nan
    stack[0], size = 1, 1
    while size:
        size -= 1
        node = stack[size]
        if centre_distance(tree, node, x, y, z) - tree.spheres[node, 3] >= best:
            continue
        if node < tree.first_leaf:
            size = push_children(tree, node, x, y, z, stack, size)
            continue
        for edge in range(tree.spans[node, 0], tree.spans[node, 1]):
            ax, ay, az = ends[edge, 0, 0], ends[edge, 0, 1], ends[edge, 0, 2]
            dx, dy, dz = ends[edge, 1, 0] - ax, ends[edge, 1, 1] - ay, ends[edge, 1, 2] - az
            share = ((x - ax) * dx + (y - ay) * dy + (z - az) * dz) / max(dx * dx + dy * dy + dz * dz, 1e-30)
            share = min(max(share, 0.0), 1.0)
            px, py, pz = ax + share * dx, ay + share * dy, az + share * dz
            distance = math.sqrt((px - x) ** 2 + (py - y) ** 2 + (pz - z) ** 2)
            if distance < best:
                best, best_x, best_y, best_z = distance, px, py, pz
    return best, best_x, best_y, best_z
