"""Many one-dimensional integrals at once, in logarithms, by adaptive Clenshaw-Curtis quadrature.

With a million sites the integrand is a spike that any fixed set of nodes misses. Its logarithm is still a smooth hill,
so the spike is found by halving each panel that holds a hilltop.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]

TOLERANCE = 1e-5
"""Of the coarse rule on one panel, as a share of the integral. The fine rule that is used errs far less."""
NEGLIGIBLE = 25.0
"""In units of logarithm. A panel that cannot come this near to the integral is left as it is."""
MOST_HALVINGS = 48


def _rule(intervals: int) -> tuple[Reals, Reals]:
    """Return the nodes and weights on (0, 1) that integrate the first Chebyshev polynomials exactly."""
    degrees = np.arange(intervals + 1)
    angles = np.pi * degrees / intervals
    moments = [0.0 if degree % 2 else 1 / (1 - degree**2) for degree in degrees]
    return (1 - np.cos(angles)) / 2, np.linalg.solve(np.cos(np.outer(degrees, angles)), moments).astype(np.float64)


def _nested_rules() -> tuple[Reals, Reals]:
    """Return the nodes, and a column each of fine weights and of their excess over the coarse ones.

    A node without weight just inside each end shows the slope there, and so a hilltop before the next node.
    """
    nodes, fine = _rule(16)
    excess = fine.copy()
    excess[::2] -= _rule(8)[1]
    return np.insert(nodes, [1, -1], [1e-6, 1 - 1e-6]), np.insert(np.column_stack([fine, excess]), [1, -1], 0, axis=0)


_NODES, _WEIGHTS = _nested_rules()


def log_integrals(log_integrand: Callable[[Rows, Reals], Reals], count: int, breaks: Reals) -> Reals:
    """Return the logarithms of `count` integrals from the first of `breaks` to the last.

    The integrand gets the integral that each panel belongs to, and a row of points for each panel. It must be finite,
    and the breaks so close that 17 nodes between two of them show every hill of its logarithm, however steep.
    """
    rows = np.repeat(np.arange(count), len(breaks) - 1)
    starts, widths = np.tile(breaks[:-1], count), np.tile(np.diff(breaks), count)
    settled = np.full(count, -np.inf)
    for _ in range(MOST_HALVINGS):
        heights = log_integrand(rows, starts[:, None] + widths[:, None] * _NODES)
        masses, doubts = _measure(heights, widths)
        totals = settled.copy()
        np.logaddexp.at(totals, rows, masses)
        rough = doubts > totals[rows]
        if not rough.any():
            return totals
        np.logaddexp.at(settled, rows[~rough], masses[~rough])
        rows, widths = np.repeat(rows[rough], 2), np.repeat(widths[rough] / 2, 2)
        starts = np.repeat(starts[rough], 2)
        starts[1::2] += widths[1::2]
    raise ArithmeticError("the quadrature did not settle")


def _measure(heights: Reals, widths: Reals) -> tuple[Reals, Reals]:
    """Return the log mass of each panel, and the log of the least integral beside which its error would not matter."""
    top = heights.max(axis=1)
    fall = top - heights.min(axis=1)
    mass, error = (np.exp(np.maximum(heights - top[:, None], -200)) @ _WEIGHTS).T
    doubts = np.log(np.abs(error) / TOLERANCE + 1e-300)
    rises = heights[:, 1:] > heights[:, :-1]
    # Between the nodes of a steep hill, the top may lie higher than any of them, but by less than the hill falls.
    hiding = (rises[:, :-1] & ~rises[:, 1:]).any(axis=1) & (fall > NEGLIGIBLE)
    scale = top + np.log(widths)
    return scale + np.log(mass), scale + np.where(hiding, fall + NEGLIGIBLE, doubts)
