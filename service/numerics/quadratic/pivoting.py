"""Block pivoting: guess which assets are at a bound, solve for the rest, and correct all guesses at once."""

import numpy as np

from service.numerics.arrays import Floats, Indices
from service.numerics.quadratic.active_set import run_daqp
from service.numerics.quadratic.programme import Point, Programme

_MAX_PIVOTS = 40


def solve_by_pivoting(programme: Programme) -> Point | None:
    """A few linear solves, in factor form where there is one. It can cycle, and then gives up."""
    lower, upper = programme.lower, programme.upper
    # A negative limit forces holdings that earn nothing, so then no asset is ruled out at the start.
    forced = bool((programme.constraints.limits < 0).any())
    at_lower, at_upper = (programme.gains <= 0) & (lower == 0) & (not forced), np.zeros(len(lower), dtype=bool)
    seen = set()
    for _ in range(_MAX_PIVOTS):
        guess = at_lower.tobytes() + at_upper.tobytes()
        if guess in seen:
            break
        seen.add(guess)
        free = ~(at_lower | at_upper)
        point = _solve_free(programme, np.flatnonzero(free), np.where(at_upper, upper, 0.0))
        if point is None:
            break
        gradient = programme.marginal_gains(*point)
        at_lower = np.where(free, point.holdings < lower, at_lower & (gradient <= 0))
        at_upper = np.where(free, point.holdings > upper, at_upper & (gradient >= 0))
        if at_lower.tobytes() + at_upper.tobytes() == guess:
            return point if programme.constraints.relative_slack(point.holdings).min(initial=0.0) > -1e-6 else None
    return None


def _solve_free(programme: Programme, free: Indices, holdings: Floats) -> Point | None:
    """With the bounds of the free assets ignored, the dual has only one variable a constraint."""
    weights, limits = programme.constraints.weights, programme.constraints.limits
    prices: Floats = np.zeros(len(limits))
    if not free.size:
        return Point(holdings, prices)
    rows, capped = weights.take(free, axis=1), holdings.any()
    gains = (programme.marginal_gains(holdings, prices) if capped else programme.gains).take(free)
    try:
        solved = programme.risk.subset(free).solve(np.vstack([gains, rows]).T) / programme.aversion
    except np.linalg.LinAlgError:
        return None
    unpriced, response = solved[:, 0], solved[:, 1:]
    excess = rows @ unpriced + weights @ holdings - limits
    if (excess > 0).any():
        curvature = rows @ response
        diagonal = curvature.diagonal()
        # The ridge lets constraints repeat one another, or touch none of the free assets.
        curvature = curvature + np.diag(np.where(diagonal > 0, 1e-13 * diagonal, diagonal.max() or 1.0))
        dual = run_daqp(curvature, excess, np.empty((0, len(limits))), np.empty(0), prices, prices + np.inf)
        if dual is None:
            return None
        prices = dual.holdings
    holdings[free] = unpriced - response @ prices
    return Point(holdings, prices)
