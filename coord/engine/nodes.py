"""The extremes of the test points under each node of their tree."""

import numpy as np

from coord.engine.earth import GROUND, HEIGHT
from coord.engine.ground import HIGHEST_GROUND_M, LOWEST_GROUND_M
from coord.engine.layout import LOOK_UP_SHIFT_M, Nodes, Points
from coord.engine.tree import Tree, reduce_by_node


def node_extremes(
    tree: Tree,
    points: Points,
    slope: np.ndarray,
    prominence_m: np.ndarray,
    by_the_sea: np.ndarray,
    line_height_m: float,
) -> Nodes:
    heights, grounds, aims = points.spots[:, HEIGHT], points.spots[:, GROUND], points.aim_deg
    # The aims' span is taken both ways round the compass, so that one across north stays narrow.
    turned = {turn: aims + turn - 360 * np.floor((aims + turn) / 360) for turn in (0, 180)}  # `%` is slow on a NaN
    lows, highs = (
        np.array([reduce_by_node(tree, pick, angles) - turn for turn, angles in turned.items()])
        for pick in (np.minimum, np.maximum)
    )
    narrower = (highs[1] - lows[1] < highs[0] - lows[0]).astype(int), np.arange(len(tree.spans))
    nodes = Nodes(
        least_allowance_db=reduce_by_node(tree, np.minimum, points.allowance_db),
        lowest_height_m=reduce_by_node(tree, np.minimum, heights),
        highest_height_m=reduce_by_node(tree, np.maximum, heights),
        greatest_prominence_m=reduce_by_node(tree, np.maximum, prominence_m),
        lowest_ground_m=reduce_by_node(tree, np.fmin, grounds),
        highest_ground_m=reduce_by_node(tree, np.fmax, grounds),
        highest_site_m=reduce_by_node(tree, np.maximum, np.nan_to_num(grounds) + slope * LOOK_UP_SHIFT_M),
        any_unknown_ground=reduce_by_node(tree, np.logical_or, np.isnan(grounds)),
        any_by_the_sea=reduce_by_node(tree, np.logical_or, by_the_sea),
        aim_deg=(lows + highs)[narrower] / 2,
        aim_spread_deg=(highs - lows)[narrower] / 2,
    )
    nodes.lowest_height_m[0] = nodes.highest_height_m[0] = line_height_m
    nodes.greatest_prominence_m[0] = line_height_m + HIGHEST_GROUND_M - LOWEST_GROUND_M
    nodes.any_unknown_ground[0] = True
    return nodes
