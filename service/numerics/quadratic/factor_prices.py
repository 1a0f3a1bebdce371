"""Newton's method on the dual, for a long-only bank whose risk is in factor form.

With Sigma = B B' + diag(D), the holdings are x = max(0, c - B f - A' lambda) / (gamma D), where f = gamma B'x
prices the factors. So the search is only over f and lambda, of which there are few. The dual is quadratic while the
same assets are held, so a step that leaves them the same has reached the optimum.
"""

import numpy as np
from scipy.linalg import lapack

from service.numerics.arrays import Flags, Floats, least
from service.numerics.covariance import FactorCovariance
from service.numerics.quadratic.programme import Point, Programme

_MAX_STEPS = 15
_MAX_PRICES = 50
# The least share of a price's curvature that the other prices must leave unexplained.
_DISTINCT = 1e-6


def solve_for_prices(programme: Programme) -> Point | None:
    """None if the programme has another form, the steps do not settle, or the prices may not be unique."""
    risk, constraints = programme.risk, programme.constraints
    if not isinstance(risk, FactorCovariance) or not _suits(programme, risk):
        return None
    factors, gains = risk.loadings.shape[1], programme.gains
    exposures = np.concatenate([risk.loadings.T, constraints.weights, gains[None, :]])
    priced = exposures[:-1]
    weighted, of_factor = priced / risk.specific, np.arange(len(priced)) < factors
    # What does not depend on the assets held: the factors' own curvature, and the room under each limit.
    fixed = np.eye(len(priced), len(exposures)) * of_factor[:, None]
    fixed[factors:, -1] = -programme.aversion * constraints.limits
    held, active = gains > 0, of_factor
    for _ in range(_MAX_STEPS):
        system = (weighted * held.astype(float)).dot(exposures.T) + fixed
        if (found := _prices(system[:, :-1], system[:, -1], of_factor, active)) is None:
            break
        prices, active, root = found
        surplus = gains - prices.dot(priced)
        last, held = held, surplus > 0
        if last.tobytes() == held.tobytes():
            # Constraints that repeat one another on the assets held can share a price in any way.
            distinct = least(root.diagonal() ** 2 / system.diagonal()[active]) > _DISTINCT
            holdings = np.maximum(surplus, 0.0) / (programme.aversion * risk.specific)
            return Point(holdings, prices[factors:]) if distinct else None
    return None


def _suits(programme: Programme, risk: FactorCovariance) -> bool:
    limits = programme.constraints.limits.tolist()
    only_long = least(programme.lower) == 0 and least(programme.upper) == np.inf
    # Under a limit of zero any high price is optimal, and only the least is what more room would be worth.
    return only_long and all(limits) and risk.loadings.shape[1] + len(limits) <= _MAX_PRICES and risk.has_specific_risk


def _prices(curvature: Floats, excess: Floats, of_factor: Flags, active: Flags) -> tuple[Floats, Flags, Floats] | None:
    """Minimise p'Hp / 2 - e'p, where only a factor's price may be negative, from a guess at those that are not zero.

    Gives p, which of them are not zero, and the Cholesky factor of that part of H.
    """
    for _ in range(_MAX_STEPS):
        rows = active.nonzero()[0]
        root, found, failed = lapack.dposv(curvature.take(rows, 0).take(rows, 1), excess.take(rows))
        if failed:
            break
        if of_factor[-1]:
            return found, active, root
        prices = np.zeros(len(excess))
        prices[rows] = found
        last, active = active, of_factor | (np.where(active, prices, excess - curvature.dot(prices)) > 0)
        if last.tobytes() == active.tobytes():
            return prices, active, root
    return None
