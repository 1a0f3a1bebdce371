"""Choose among shadow prices where many fit the same holdings.

That happens under a limit of zero, under two constraints that make an equality, or when upper bounds fill a limit
exactly. More room is then worth the least price that fits, and an interior-point method gives any higher one.
"""

import numpy as np

from service.numerics.linear import maximise
from service.numerics.quadratic.programme import Point, Programme


def with_least_prices(programme: Programme, point: Point) -> Point | None:
    """Minimise the sum of lambda_j max_i |A_ji|, where no asset's optimality condition may be further from met."""
    holdings, priced = point.holdings, point.prices > 0
    may_rise, may_fall = holdings < programme.upper, holdings > programme.lower
    weights = programme.constraints.weights[priced]
    sizes = np.abs(weights).max(axis=1, initial=0.0)
    sizes += sizes == 0
    weights, free = weights / sizes[:, None], may_rise & may_fall
    if not priced.any() or (free.any() and np.linalg.matrix_rank(weights[:, free]) == len(weights)):
        return point
    prices, nothing = np.zeros(len(priced)), np.zeros(len(weights))
    gains = programme.marginal_gains(holdings, prices)
    rows = np.concatenate([-weights.T[may_rise], weights.T[may_fall]])
    limits = np.maximum(np.concatenate([-gains[may_rise], gains[may_fall]]), rows @ (point.prices[priced] * sizes))
    least = maximise(nothing - 1, rows, limits, nothing, nothing + np.inf)
    if least is None:
        return None
    prices[priced] = np.maximum(least, 0.0) / sizes
    return Point(holdings, prices)
