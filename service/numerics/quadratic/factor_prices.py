"""Newton's method on the dual, for a long-only bank whose risk is in factor form.

With Sigma = B B' + diag(D), the holdings are x = max(0, c - B f - A' lambda) / (gamma D), where f = gamma B'x
prices the factors. So the search is only over f and lambda, of which there are few. The dual is quadratic while the
same assets are held, so a step that leaves them the same has reached the optimum.
"""

from collections.abc import Callable

import daqp
import numpy as np
from scipy.linalg import lapack

from service.numerics.arrays import Floats, least
from service.numerics.covariance import FactorCovariance
from service.numerics.quadratic.programme import Point, Programme

_MAX_STEPS = 12
_MAX_PRICES = 50
# The least share of a price's curvature that the other prices must leave unexplained.
_DISTINCT = 1e-6


def solve_for_prices(programme: Programme) -> Point | None:
    """None if the programme has another form, the steps do not settle, or the prices may not be unique."""
    risk, constraints = programme.risk, programme.constraints
    if not isinstance(risk, FactorCovariance) or not _suits(programme, risk):
        return None
    factors = risk.loadings.shape[1]
    exposures = np.concatenate([risk.loadings.T, constraints.weights, programme.gains[None, :]])
    weighted = exposures / risk.specific
    # What does not depend on the assets held: the factors' own curvature, and the room under each limit.
    fixed = np.diag((np.arange(len(exposures)) < factors).astype(float))
    fixed[factors:-1, -1] = -programme.aversion * constraints.limits
    # daqp's tolerances are absolute. One scaling serves every step.
    scale = (np.vecdot(weighted, exposures) + fixed.diagonal()) ** -0.5
    scaling, units, priced = scale[:, None] * scale, scale[:-1] / scale[-1], exposures[:-1]
    if not (least(scale) > 0 and np.isfinite(scaling * fixed).all()):
        return None
    minimise, held = _minimiser(factors, len(priced)), programme.gains > 0
    for _ in range(_MAX_STEPS):
        system = ((weighted * held.astype(float)).dot(exposures.T) + fixed) * scaling
        curvature = system[:-1, :-1].copy()
        if (prices := minimise(curvature, system[:-1, -1])) is None:
            break
        prices *= units
        surplus = programme.gains - prices.dot(priced)
        last, held = held, surplus > 0
        if last.tobytes() == held.tobytes():
            holdings = np.maximum(surplus, 0.0) / (programme.aversion * risk.specific)
            return Point(holdings, prices[factors:]) if _distinct(curvature) else None
    return None


def _suits(programme: Programme, risk: FactorCovariance) -> bool:
    limits = programme.constraints.limits.tolist()
    only_long = least(programme.lower) == 0 and least(programme.upper) == np.inf
    # Under a limit of zero any high price is optimal, and only the least is what more room would be worth.
    return only_long and all(limits) and risk.loadings.shape[1] + len(limits) <= _MAX_PRICES and risk.has_specific_risk


def _minimiser(factors: int, count: int) -> Callable[[Floats, Floats], Floats | None]:
    """From H and e to the p that minimises p'Hp / 2 - e'p. Only the factors' prices, the first, may be negative."""
    if factors == count:
        return lambda curvature, excess: np.asarray(lapack.dposv(curvature, excess)[1])
    no_rows, no_caps, floors = np.empty((0, count)), np.full(count, np.inf), np.zeros(count)
    floors[:factors] = -np.inf

    def minimise(curvature: Floats, excess: Floats) -> Floats | None:
        prices, _, status, found = daqp.solve(
            curvature, -excess, no_rows, no_caps, floors, primal_tol=1e-10, eps_prox=0
        )
        # daqp leaves a price within rounding of zero; the multiplier says that it is zero.
        return np.where(found["lam"], 0.0, np.maximum(prices, floors)) if status == 1 else None

    return minimise


def _distinct(curvature: Floats) -> bool:
    """Constraints that repeat one another on the assets held can share a price in any way."""
    root, failed = lapack.dpotrf(curvature)
    return not failed and least(root.diagonal() ** 2 / curvature.diagonal()) > _DISTINCT
