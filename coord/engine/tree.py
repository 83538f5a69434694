"""A balanced tree of bounding spheres over points or edges in space. It knows no radio.

Node 1 is the root and node n has the children 2n and 2n + 1. Items are stored so that each node's are adjacent.
"""

import math
from typing import NamedTuple

import numpy as np

from coord.jit import inlined, kernel, step

STACK_SIZE = 64
LEAF_ITEMS = 6
_MEASURED_ITEMS = 64  # so many of a node's show which side is its longest


class Tree(NamedTuple):
    spheres: np.ndarray  # [node, x/y/z/radius]
    spans: np.ndarray  # [node, first item/one past the last]
    first_leaf: int


class Edges(NamedTuple):
    ends: np.ndarray  # [edge, end, x/y/z], in the tree's order
    tree: Tree


def _starts(count: int, level: int) -> np.ndarray:
    return (np.arange((1 << level) + 1) * count) >> level


def _spans(count: int, depth: int) -> np.ndarray:
    spans = np.zeros((2 << depth, 2), np.int64)
    for level in range(depth + 1):
        starts = _starts(count, level)
        spans[1 << level : 2 << level] = np.column_stack([starts[:-1], starts[1:]])
    return spans


def build_tree(corners: np.ndarray, leaf_items: int = LEAF_ITEMS) -> tuple[Tree, np.ndarray]:
    """The tree over items given as [item, corner, x/y/z], and the order in which it holds them.

    Items in one place keep their order, so that of equally bad test points the first is reported.
    """
    count = len(corners)
    order = np.arange(count)
    if not count:
        return Tree(np.zeros((2, 4)), np.zeros((2, 2), np.int64), 1), order
    depth = max(math.ceil(math.log2(count / leaf_items)), 0)
    tree = Tree(np.zeros((2 << depth, 4)), _spans(count, depth), 1 << depth)
    centres = np.column_stack([(corners[:, 0] + corners[:, -1]) / 2, order])
    _split(tree, centres)
    leaf = np.repeat(np.arange(tree.first_leaf), np.diff(_starts(count, depth)))
    order = np.sort(leaf * count + centres[:, 3].astype(np.int64)) % count
    _fit_spheres(tree, np.take(corners, order, axis=0).reshape(-1, 3), corners.shape[1])
    return tree, order


def neighbours_in_order(places: np.ndarray, size: int) -> np.ndarray:
    """An order of places, given as rows of x, y and z, in which each run of `size` lies close together."""
    runs = math.ceil(len(places) / size)
    depth, centres = math.ceil(math.log2(runs)), np.column_stack([places, np.arange(len(places))])
    _split(Tree(np.zeros((0, 4)), np.minimum(_spans(runs, depth) * size, len(places)), 1 << depth), centres)
    return centres[:, 3].astype(np.int64)


def build_edges(ends: np.ndarray) -> tuple[Edges, np.ndarray]:
    tree, order = build_tree(ends)
    return Edges(np.take(ends, order, axis=0), tree), order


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
def _split(tree: Tree, centres: np.ndarray) -> None:
    """Order rows of x, y, z and a number, so that each node's are halved across their longest side."""
    for node in range(1, tree.first_leaf):
        low, high, middle = tree.spans[node, 0], tree.spans[node, 1] - 1, tree.spans[2 * node, 1]
        axis, longest = 0, -1.0
        for side in range(3):
            least, most = math.inf, -math.inf
            for item in range(low, high + 1, 1 + (high - low) // _MEASURED_ITEMS):
                least, most = min(least, centres[item, side]), max(most, centres[item, side])
            if most - least > longest:
                axis, longest = side, most - least
        while low < high and low <= middle <= high:  # Hoare's selection
            pivot, i, j = (centres[middle, axis], centres[middle, 3]), low, high
            while i <= j:
                while (centres[i, axis], centres[i, 3]) < pivot:
                    i += 1
                while (centres[j, axis], centres[j, 3]) > pivot:
                    j -= 1
                if i <= j:
                    for column in range(4):
                        centres[i, column], centres[j, column] = centres[j, column], centres[i, column]
                    i, j = i + 1, j - 1
            low, high = i if j < middle else low, j if middle < i else high


@kernel
def _fit_spheres(tree: Tree, corners: np.ndarray, per_item: int) -> None:
    for node in range(1, len(tree.spans)):
        first, stop = tree.spans[node, 0], tree.spans[node, 1]
        west = south = bottom = math.inf
        east = north = top = -math.inf
        for i in range(first * per_item, stop * per_item):
            x, y, z = corners[i, 0], corners[i, 1], corners[i, 2]
            west, south, bottom = min(west, x), min(south, y), min(bottom, z)
            east, north, top = max(east, x), max(north, y), max(top, z)
        sphere, squared = tree.spheres[node], 0.0
        sphere[0], sphere[1], sphere[2] = (west + east) / 2, (south + north) / 2, (bottom + top) / 2
        for i in range(first * per_item, stop * per_item):
            x, y, z = corners[i, 0] - sphere[0], corners[i, 1] - sphere[1], corners[i, 2] - sphere[2]
            squared = max(squared, x * x + y * y + z * z)
        sphere[3] = math.sqrt(squared) + 1e-9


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


@inlined
def nearest_on_edge(ends: np.ndarray, edge: int, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """The distance to the nearest point on one edge, and that point."""
    ax, ay, az = ends[edge, 0, 0], ends[edge, 0, 1], ends[edge, 0, 2]
    dx, dy, dz = ends[edge, 1, 0] - ax, ends[edge, 1, 1] - ay, ends[edge, 1, 2] - az
    share = ((x - ax) * dx + (y - ay) * dy + (z - az) * dz) / max(dx * dx + dy * dy + dz * dz, 1e-30)
    share = min(max(share, 0.0), 1.0)
    px, py, pz = ax + share * dx, ay + share * dy, az + share * dz
    return math.sqrt((px - x) ** 2 + (py - y) ** 2 + (pz - z) ** 2), px, py, pz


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
            distance, px, py, pz = nearest_on_edge(ends, edge, x, y, z)
            if distance < best:
                best, best_x, best_y, best_z = distance, px, py, pz
    return best, best_x, best_y, best_z
