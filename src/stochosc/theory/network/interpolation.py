"""Interpolation between scattered points, in any dimension and on any geometry.

The weights minimise the remainder of a Taylor series (Wang, Moin and Iaccarino 2010). They
reproduce cubics where the anchors allow that, and need no more anchors than there are.
"""

from math import factorial

import numpy as np

DEGREE = 3
NEIGHBOURS = 30  # half as many again as a cubic in three variables has terms
SMOOTHNESS = 0.1  # how much less each order counts; with less, rounding would hide the last
RIDGE = 1e-13  # lets anchors coincide


def weights(anchors: np.ndarray, points: np.ndarray, skipped: int = 0) -> np.ndarray:
    """(point, anchor), without each point's `skipped` nearest anchors."""
    offsets = anchors - points[:, None]
    nearest = np.argsort((offsets**2).sum(axis=2), axis=1)[:, skipped : skipped + NEIGHBOURS]
    offsets = np.take_along_axis(offsets, nearest[:, :, None], axis=1)
    reach = np.linalg.norm(offsets[:, : DEGREE + 1][:, -1], axis=1) + np.finfo(np.float32).tiny
    offsets *= SMOOTHNESS / reach[:, None, None]
    products = offsets @ offsets.swapaxes(1, 2)
    gram = sum(products**order / factorial(order) ** 2 for order in range(1, DEGREE + 1))
    diagonal = np.einsum("pii->pi", gram)
    remainder = np.einsum("pii->pi", products) ** (DEGREE + 1) / factorial(DEGREE + 1) ** 2
    diagonal += remainder + RIDGE * diagonal + np.finfo(np.float32).tiny
    local = np.linalg.solve(gram, np.ones((*nearest.shape, 1)))[..., 0]
    result = np.zeros((len(points), len(anchors)))
    np.put_along_axis(result, nearest, local / local.sum(axis=1, keepdims=True), axis=1)
    return result
