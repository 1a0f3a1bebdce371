"""A primal-dual interior-point method, for large books on which pivoting cycles, as nearly linear ones do.

With the constraints and finite bounds written G x + s = h, and prices z, it takes Newton steps toward
gamma Sigma x - c + G'z = 0 and s z = t, and lowers t by Mehrotra's (1992) predictor and corrector. Each step
solves with Sigma plus a diagonal, in factor form where there is one, however many assets are held.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from service.numerics.arrays import Flags, Floats
from service.numerics.quadratic.least_prices import with_least_prices
from service.numerics.quadratic.programme import EXACT, Point, Programme, kkt_residual

_MAX_STEPS = 100
_TO_BOUNDARY = 0.995
# Steps shrink to nothing when no portfolio is feasible.
_STUCK = 1e-6
# Refinement can finish an answer that is this near.
_NEAR = 1e-4


class _Inequalities:
    """G and h: the constraints, then the lower bounds, then the upper ones."""

    def __init__(self, programme: Programme) -> None:
        self.programme, self.rows = programme, programme.constraints.weights
        self.floored, self.capped = (np.flatnonzero(np.isfinite(ends)) for ends in (programme.lower, programme.upper))
        bounds = -programme.lower[self.floored], programme.upper[self.capped]
        self.limits = np.concatenate([programme.constraints.limits, *bounds])

    def split(self, values: Floats | Flags) -> list[Floats]:
        return np.split(values, [len(self.rows), len(self.rows) + len(self.floored)])

    def times(self, holdings: Floats) -> Floats:
        return np.concatenate([self.rows @ holdings, -holdings[self.floored], holdings[self.capped]])

    def by_asset(self, values: Floats, floor_sign: float) -> Floats:
        """The bounds' values, summed for each asset."""
        _, floors, caps = self.split(values)
        total = np.zeros(len(self.programme.gains))
        total[self.floored] = floor_sign * floors
        total[self.capped] += caps
        return total

    def newton(self, x: Floats, s: Floats, z: Floats, target: Floats) -> tuple[Floats, Floats, Floats]:
        """The changes in x, s and z that would, to first order, meet the conditions with s z = target."""
        programme, count = self.programme, len(self.rows)
        excess = self.times(x) + s - self.limits
        pull = (target + z * excess) / s
        gradient = programme.marginal_gains(x, z[:count]) - self.by_asset(pull, -1)
        risk = programme.risk.plus_diagonal(self.by_asset(z / s, 1) / programme.aversion)
        solved = risk.solve(np.vstack([gradient, self.rows]).T) / programme.aversion
        dual = self.rows @ solved[:, 1:] + np.diag((s / z)[:count])
        # The ridge lets constraints repeat one another.
        dual += np.diag(1e-14 * dual.diagonal())
        repricing = np.linalg.solve(dual, self.rows @ solved[:, 0] + (target / z + excess - s)[:count])
        dx = solved[:, 0] - solved[:, 1:] @ repricing
        ds = -excess - self.times(dx)
        dz = (target - z * ds) / s - z
        dz[:count] = repricing
        ds[:count] = (target / z - s - s / z * dz)[:count]
        return dx, ds, dz

    def settled(self, x: Floats, z: Floats, active: Flags) -> Point:
        programme, (binding, floors, caps) = self.programme, self.split(active)
        holdings = np.clip(x, programme.lower, programme.upper)
        for assets, ends in ((self.floored[floors > 0], programme.lower), (self.capped[caps > 0], programme.upper)):
            holdings[assets] = ends[assets]
        return Point(holdings, z[: len(binding)] * binding)


def _reach(s: Floats, ds: Floats, z: Floats, dz: Floats) -> float:
    """The longest step, up to 1, that keeps s and z positive."""
    return _TO_BOUNDARY / max(float(np.max(-ds / s)), float(np.max(-dz / z)), _TO_BOUNDARY)


def _points(system: _Inequalities) -> Iterator[Point]:
    programme = system.programme
    # The method recovers quickly from a start that is too far out, and slowly from one that is too near.
    amount = float(programme.amounts().max())
    gain = max(float(np.abs(programme.gains).max()), programme.aversion * programme.risk.variances.max() * amount)
    sizes = np.ones(len(system.limits))
    sizes[: len(system.rows)] = np.abs(system.rows).max(axis=1, initial=0.0)
    sizes += sizes == 0
    x, s, z = np.zeros(len(programme.gains)), amount * sizes, gain / sizes
    for _ in range(_MAX_STEPS):
        _, ds, dz = system.newton(x, s, z, np.zeros(len(s)))
        length = _reach(s, ds, z, dz)
        centring = ((s + length * ds) @ (z + length * dz) / (s @ z)) ** 3
        dx, ds, dz = system.newton(x, s, z, centring * (s @ z) / len(s) - length * ds * dz)
        # An inequality binds if its slack falls faster than its price, in any units.
        length, active = _reach(s, ds, z, dz), ds / s < dz / z
        x, s, z = x + length * dx, s + length * ds, z + length * dz
        if not (length > _STUCK and np.isfinite(x).all()):
            return
        yield system.settled(x, z, active)


def solve_from_inside(programme: Programme) -> Point | None:
    system = _Inequalities(programme)
    best, least = None, _NEAR
    with suppress(np.linalg.LinAlgError):
        for point in _points(system) if system.limits.size else ():
            if (residual := kkt_residual(programme, point)) < least:
                best, least = point, residual
            if least <= EXACT:
                break
    if best is None:
        return None
    # A limit of zero can leave nothing held, which the steps only ever come near.
    empty = Point(np.zeros(len(best.holdings)), best.prices)
    return with_least_prices(programme, empty if kkt_residual(programme, empty) <= EXACT else best)
