"""Basel-type weights as straight lines fitted to a rule, and the reverse: section 4."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from service.errors import InvalidInputError, Notice, TooLargeError
from service.numerics.arrays import Floats
from service.numerics.normal import cdf, log_cdf, log_put
from service.numerics.roots import find_root
from service.solvers.guarantee.measures import (
    Rule,
    capital_of,
    cover_for_failure,
    cover_for_liability,
    cover_of,
    negative_capital_notices,
)

MAX_GRID_POINTS = 100_001
_DRAWN_POINTS = 41

Restriction = Literal["zero_riskless_weight", "basel_weights"]


@dataclass(frozen=True)
class Grid:
    """Volatilities with weights that sum to 1, for the loss (19)."""

    low: float
    high: float
    risky_volatility: float
    root_horizon: float
    volatilities: Floats
    weights: Floats
    warnings: list[Notice]

    def r_squared(self, values: Floats, fitted: Floats) -> float:
        spread = self.weights @ np.square(values - self.weights @ values)
        return float(1 - self.weights @ np.square(values - fitted) / spread)


@dataclass(frozen=True)
class LinearFit:
    risky_weight: float
    riskless_weight: float
    capital_ratio: float
    fit: float
    largest_shortfall: float
    asset_volatilities: Floats
    required_capital: Floats
    fitted_capital: Floats
    warnings: list[Notice]


@dataclass(frozen=True)
class ImpliedTarget:
    failure_probability: float
    failure_probability_error: float
    liability_value: float
    liability_value_error: float
    warnings: list[Notice]


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(200)


def make_grid(low: float, high: float, risky_volatility: float | None, horizon: float, step: float | None) -> Grid:
    notices = []
    if step is None:
        nodes, weights = _gauss_legendre()
        points = low + (nodes + 1) / 2 * (high - low)
    else:
        steps = (high - low) / step
        if steps > MAX_GRID_POINTS - 1 + 1e-6:
            least = (high - low) / (MAX_GRID_POINTS - 1)
            detail = (
                f"This grid is too fine: the limit is {MAX_GRID_POINTS:,} points. Give {least:.3g} or more, or none."
            )
            raise TooLargeError(detail, "grid_step")
        if steps < 1 - 1e-6:
            raise InvalidInputError(f"The step is wider than the range. Give {high - low:.6g} or less.", "grid_step")
        if abs(steps - round(steps)) > 1e-6:
            notices.append(Notice("uneven_grid", "grid_step does not divide the range, so the last step is shorter."))
        points = np.append(low + step * np.arange(math.ceil(steps - 1e-6)), high)
        weights = np.ones(len(points))
    if risky_volatility is not None and risky_volatility < high:
        message = "risky_volatility is below the top of the range, which takes more than 100% in the risky asset."
        notices.append(Notice("risky_share_above_one", message))
    return Grid(low, high, risky_volatility or high, math.sqrt(horizon), points, weights / weights.sum(), notices)


def linear_fit(rule: Rule, grid: Grid, capital_ratio: float, restriction: Restriction | None) -> LinearFit:
    """Least squares for c = c_rb (w0 + (w1 - w0) sigma / sigma_hat), equation (18)."""
    share, weights = grid.volatilities / grid.risky_volatility, grid.weights
    required = capital_of(rule.cover(grid.volatilities * grid.root_horizon))
    centred = share if restriction else share - weights @ share
    slope = float(weights @ (centred * required) / (weights @ np.square(centred)))
    intercept = 0.0 if restriction else float(weights @ (required - slope * share))
    drawn = np.linspace(grid.low, grid.high, _DRAWN_POINTS)
    curve, line = capital_of(rule.cover(drawn * grid.root_horizon)), intercept + slope * drawn / grid.risky_volatility
    notices = grid.warnings + negative_capital_notices(curve)
    if min(intercept, intercept + slope) < 0:
        notices.append(
            Notice("negative_weights", "The best line has a negative weight, which Basel rules do not allow.")
        )
    fixed_weights = restriction == "basel_weights"
    return LinearFit(
        1.0 if fixed_weights else (intercept + slope) / capital_ratio,
        intercept / capital_ratio,
        slope if fixed_weights else capital_ratio,
        grid.r_squared(required, intercept + slope * share),
        max(float((curve - line).max()), 0.0),
        drawn,
        curve,
        line,
        notices,
    )


def implied_target(grid: Grid, risky_weight: float, riskless_weight: float, capital_ratio: float) -> ImpliedTarget:
    """The FP and the LV whose capital curves are nearest the line (18), by least squares (Table 4)."""
    share, spread = grid.volatilities / grid.risky_volatility, grid.volatilities * grid.root_horizon
    line = capital_ratio * (riskless_weight + (risky_weight - riskless_weight) * share)
    if np.abs(line).max() >= 1:
        raise InvalidInputError("These weights ask for capital beyond all assets. Give decimals.", "risky_weight")
    cover = cover_of(line)

    def by_failure(distance: float) -> tuple[Floats, Floats]:
        curve = cover_for_failure(distance, spread)
        return curve, np.log(spread) - curve

    @cache
    def by_liability(log_value: float) -> tuple[Floats, Floats]:
        curve = cover_for_liability(log_value, spread)
        return curve, -2 * curve - log_cdf(-curve / spread - spread / 2)

    distance, failure_error = _nearest_level(grid, line, cover / spread - spread / 2, by_failure)
    log_value, liability_error = _nearest_level(grid, line, log_put(cover, spread), by_liability)
    notices = grid.warnings + negative_capital_notices(line)
    return ImpliedTarget(float(cdf(-distance)), failure_error, math.exp(log_value), liability_error, notices)


def _nearest_level(
    grid: Grid, line: Floats, pointwise: Floats, curve_at: Callable[[float], tuple[Floats, Floats]]
) -> tuple[float, float]:
    """The best level lies among those that the line meets point by point.

    `curve_at` gives k at a level and, up to a constant, the logarithm of |dc / dlevel|.
    """

    def condition(level: float) -> float:
        cover, log_sensitivity = curve_at(level)
        return float(grid.weights @ ((capital_of(cover) - line) * np.exp(log_sensitivity - log_sensitivity.max())))

    low, high = float(pointwise.min()), float(pointwise.max())
    level = find_root(condition, low - 1e-6 * abs(low), high + 1e-6 * abs(high))
    return level, math.sqrt(grid.weights @ np.square(capital_of(curve_at(level)[0]) - line))
