"""Try the methods from fastest to sturdiest, and return the first answer that passes the check."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from service.errors import NotConvergedError
from service.numerics.arrays import least
from service.numerics.quadratic.active_set import solve_on_working_set, solve_whole
from service.numerics.quadratic.diagnosis import require_solvable
from service.numerics.quadratic.effort import require_search_allowed
from service.numerics.quadratic.factor_prices import solve_for_prices
from service.numerics.quadratic.interior import solve_from_inside
from service.numerics.quadratic.pivoting import solve_by_pivoting
from service.numerics.quadratic.programme import EXACT, TOLERANCE, Point, Programme, Solution, kkt_residual
from service.numerics.quadratic.refinement import refinements

_LARGE_BOOK = 80
# Past this many assets, daqp costs more than an interior-point method does.
_SMALL_WORKING_SET = 200
_PROXIMAL_STEPS = 24


# A method may overflow on its way to failing; the check is what decides.
@np.errstate(all="ignore")
def solve(programme: Programme) -> Solution:
    """The programme's solution, with a KKT residual of at most TOLERANCE."""
    point = solve_for_prices(programme) if len(programme.gains) > _LARGE_BOOK else None
    # If that lost digits, pivoting is cheaper than refining it.
    if point is not None and (residual := kkt_residual(programme, point)) <= EXACT:
        return Solution(point.holdings + 0.0, point.prices + 0.0, residual)
    for point in _attempts(programme):
        if point is not None and (solution := _checked(programme, point)):
            return solution
    raise NotConvergedError(
        "No portfolio passed the optimality (KKT) check. The constraints may leave almost no room, or the "
        "inputs may span too many orders of magnitude: look for a limit or a risk aversion in the wrong unit."
    )


def _checked(programme: Programme, point: Point) -> Solution | None:
    residual = kkt_residual(programme, point)
    if not residual <= EXACT:
        for refined in refinements(programme, point):
            refined_residual = kkt_residual(programme, refined)
            if refined_residual < residual:
                point, residual = refined, refined_residual
            if residual <= EXACT:
                break
    return Solution(point.holdings + 0.0, point.prices, residual) if residual <= TOLERANCE else None


def _attempts(programme: Programme) -> Iterator[Point | None]:
    if least(programme.risk.variances) > 0:
        yield from _definite_attempts(programme)
    require_search_allowed()
    require_solvable(programme)
    yield from _proximal_attempts(programme)
    yield solve_from_inside(programme)


def _definite_attempts(programme: Programme) -> Iterator[Point | None]:
    if len(programme.gains) <= _LARGE_BOOK:
        yield solve_whole(programme)
    else:
        yield solve_by_pivoting(programme)
        yield solve_on_working_set(programme, _SMALL_WORKING_SET)
        yield solve_from_inside(programme)
        if len(programme.gains) > _SMALL_WORKING_SET:
            yield solve_on_working_set(programme)


def _proximal_attempts(programme: Programme) -> Iterator[Point | None]:
    """Penalise moving from the last answer, less at each step (Rockafellar's proximal point method).

    The penalty gives curvature to riskless assets and to nearly linear programmes. Starting from
    zero, it also leaves at zero an asset that the bank is indifferent to.
    """
    centre = np.zeros(len(programme.gains))
    amount = float(programme.amounts().min())
    penalty = np.abs(programme.gains).max() / amount or programme.aversion * programme.risk.variances.max() or 1
    for _ in range(_PROXIMAL_STEPS):
        risk = programme.risk.plus_diagonal(np.full(len(centre), penalty / programme.aversion))
        nearby = replace(programme, gains=programme.gains + penalty * centre, risk=risk)
        point = next((point for point in _definite_attempts(nearby) if point is not None), None)
        yield point
        if point is None:
            penalty *= 30
        else:
            centre, penalty = point.holdings, penalty / 10
