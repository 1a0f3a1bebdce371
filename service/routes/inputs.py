"""Turn validated request fields into the solvers' arrays, checking that sizes and names agree."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from itertools import starmap
from typing import TypeVar

import numpy as np

from schemas import market as schema
from service.errors import InvalidInputError, Notice, located, quoted
from service.numerics import covariance_checks
from service.numerics.arrays import Floats, largest, least, selected
from service.numerics.covariance import Covariance
from service.solvers.portfolio.market import Market

# Sizes past which a decimal was more likely typed as a percent.
LIKELY_PERCENT_RETURN = 0.5
LIKELY_PERCENT_WEIGHT = 12.5
# Sharpe ratios that suggest returns and risk over different horizons. A daily covariance multiplies a year's by 16,
# and daily returns divide it by 252.
_HIGH_SHARPE_ALONE, _HIGH_SHARPE_TOGETHER, _LOW_SHARPE = 3.0, 5.0, 0.005

Item = TypeVar("Item")
VectorInput = list[float] | dict[str, float]


def in_order(
    given: list[Item] | dict[str, Item],
    names: Sequence[str],
    *path: str | int,
    fill: Item | None = None,
) -> Sequence[Item]:
    """One item a name, from an array in their order or an object keyed by them."""
    if not isinstance(given, dict):
        if len(given) != len(names):
            raise InvalidInputError(
                f"The length is {len(given):,}, and there are {len(names):,} names. "
                f"Give one entry for each of {quoted(names)}, in that order.",
                *path,
            )
        return given
    require_known(list(given), names, *path)
    if fill is not None:
        return [given.get(name, fill) for name in names]
    if missing := [name for name in names if name not in given]:
        raise InvalidInputError(f"There is no entry for {quoted(missing)}. Give one for every name.", *path)
    return [given[name] for name in names]


def require_known(given: Sequence[str], names: Sequence[str], *path: str | int) -> None:
    known = set(names)
    if unknown := [name for name in given if name not in known]:
        raise InvalidInputError(f"{quoted(unknown)} is unknown. The names are {quoted(names)}.", *path)


def vector(given: VectorInput, names: Sequence[str], *path: str | int, fill: float | None = None) -> Floats:
    return np.fromiter(in_order(given, names, *path, fill=fill), float, len(names))


def non_negative(given: VectorInput, names: Sequence[str], *path: str | int, fill: float | None = None) -> Floats:
    values = vector(given, names, *path, fill=fill)
    if least(values) < 0:
        negative = quoted(selected(names, values < 0))
        raise InvalidInputError(f"The value for {negative} is negative. Give zero or more.", *path)
    return values


def holdings(given: VectorInput, names: Sequence[str], long_only: bool, *path: str | int) -> Floats:
    return (non_negative if long_only else vector)(given, names, *path)


def matrix(rows: Sequence[Sequence[float | None]], height: int | None, width: int, *path: str | int) -> Floats:
    if height is not None and len(rows) != height:
        raise InvalidInputError(f"There are {len(rows):,} rows. Give {height:,}, of {width:,} each.", *path)
    # Packing is faster than NumPy's conversion. It refuses None, and a row of another width.
    with suppress(struct.error):
        return np.frombuffer(bytearray().join(starmap(struct.Struct(f"{width}d").pack, rows))).reshape(-1, width)
    for index, row in enumerate(rows):
        if len(row) != width:
            raise InvalidInputError(f"This row's length is {len(row):,}. Give {width:,} values.", *path, index)
    return np.array(rows, float)


def percent_notices(values: Floats | float, most: float, field: str) -> list[Notice]:
    size = largest(np.abs(values))
    if size <= most:
        return []
    message = f"{field} reaches {size:.6g}, which is read as {size:.0%}. If it is a percent, divide by 100."
    return [Notice("likely_percent", message)]


def risk_weights(given: VectorInput, names: Sequence[str], notices: list[Notice], *path: str | int) -> Floats:
    weights = vector(given, names, *path)
    notices += percent_notices(weights, LIKELY_PERCENT_WEIGHT, str(path[-1]))
    return weights


def covariance(
    rows: Sequence[Sequence[float]], size: int, notices: list[Notice], field: str, definite: bool = True
) -> Covariance:
    with located(field):
        risk, found = covariance_checks.from_matrix(matrix(rows, size, size), definite)
    notices += found
    return risk


def risk(given: schema.Risk, names: Sequence[str], notices: list[Notice], definite: bool = True) -> Covariance:
    size = len(names)
    found: list[Notice] = []
    if given.factor_model is not None:
        with located("factor_model"):
            result, found = _factor_risk(given.factor_model, names, definite)
    elif given.covariance is not None:
        result = covariance(given.covariance, size, notices, "covariance", definite)
    else:
        assert given.volatilities is not None
        assert given.correlation is not None
        volatilities = non_negative(given.volatilities, names, "volatilities")
        with located("correlation"):
            correlation = matrix(given.correlation, size, size)
            result, found = covariance_checks.from_correlation(volatilities, correlation, definite)
    notices += found + percent_notices(result.volatilities, 1.0, "A volatility")
    return result


def _factor_risk(model: schema.FactorModel, names: Sequence[str], definite: bool) -> tuple[Covariance, list[Notice]]:
    factors = len(model.loadings[0])
    return covariance_checks.from_factors(
        matrix(model.loadings, len(names), factors, "loadings"),
        non_negative(model.specific_variances, names, "specific_variances"),
        matrix(model.factor_covariance, factors, factors, "factor_covariance") if model.factor_covariance else None,
        definite,
    )


def market(given: schema.Market, notices: list[Notice], field: str = "market", definite: bool = True) -> Market:
    with located(field):
        returns = vector(given.excess_returns, given.assets, "excess_returns")
        notices += percent_notices(returns, LIKELY_PERCENT_RETURN, "excess_returns")
        result = Market(given.assets, returns, risk(given, given.assets, notices, definite))
    notices += horizon_notices(result)
    return result


def horizon_notices(market: Market) -> list[Notice]:
    """Looks at each asset alone and at one simple mix, so that it costs far less than the best portfolio."""
    volatilities = np.where(market.risk.variances > 0, market.risk.volatilities, np.inf)
    ratios = market.returns / volatilities
    alone, mix = largest(ratios), np.maximum(ratios, 0) / volatilities
    together = float(mix.dot(market.returns)) / (market.risk.volatility(mix) or np.inf)
    if alone > _HIGH_SHARPE_ALONE or together > _HIGH_SHARPE_TOGETHER:
        found = f"The Sharpe ratio reaches {max(alone, together):.3g}, which is implausibly high"
        example = "annual returns with a daily covariance"
    elif alone < _LOW_SHARPE and 0 < largest(np.abs(ratios)) < _LOW_SHARPE:
        found = f"No asset's Sharpe ratio is above {_LOW_SHARPE:g}"
        example = "daily returns with an annual covariance"
    else:
        return []
    # A percent typed for a decimal has the same effect, and its own warning.
    if np.abs(market.returns).max() > LIKELY_PERCENT_RETURN or market.risk.variances.max() > 1:
        return []
    message = f"{found}. Check that returns and risk are over the same horizon, and are not {example}."
    return [Notice("likely_mixed_horizons", message)]
