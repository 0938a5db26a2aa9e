"""Grids whose cells are evenly spaced, which is what lets FFTs sum over their pairs."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats, Integers

#: An axis may skip lattice positions, but not so many that the lattice is mostly holes.
_MOST_POSITIONS_PER_VALUE = 4


class EvenAxis(NamedTuple):
    """An axis freed of rounding: ``values`` advance by ``step`` for each of ``positions``."""

    values: Floats
    positions: Integers
    step: float
    #: How far the axis may be from true, end to end, where its step could not be recognised.
    doubt: float = 0.0


@dataclass(frozen=True, eq=False)
class PlanarLattice:
    """Stored row i and column j lie ``rows[i]`` row steps and ``columns[j]`` column steps out."""

    rows: Integers
    columns: Integers
    row_step: tuple[float, float]
    column_step: tuple[float, float]

    def crop(self, rows: Integers | slice, columns: Integers | slice) -> "PlanarLattice":
        kept_rows, kept_columns = self.rows[rows], self.columns[columns]
        return replace(
            self, rows=kept_rows - kept_rows.min(), columns=kept_columns - kept_columns.min()
        )


@dataclass(frozen=True, eq=False)
class SphericalLattice:
    """Rows at any latitudes; stored column j lies ``columns[j]`` steps of longitude east."""

    latitudes: Floats
    columns: Integers
    step: float
    #: Whether the lattice's pole is not the true one, so that its bearings are not either.
    rotated: bool = False

    @property
    def rows(self) -> Integers:
        """The rank of each stored row, from south to north."""
        return np.argsort(np.argsort(self.latitudes))

    @property
    def period(self) -> int | None:
        """The number of columns around the globe, if that is whole."""
        count = 360 / self.step
        return round(count) if math.isclose(count, round(count), rel_tol=1e-14) else None

    def crop(self, rows: Integers | slice, columns: Integers | slice) -> "SphericalLattice":
        kept = self.columns[columns]
        kept = _from_widest_gap(kept, self.period) if self.period else kept - kept.min()
        return replace(self, latitudes=self.latitudes[rows], columns=kept)


Lattice = PlanarLattice | SphericalLattice


def even_axis(stored: Array) -> EvenAxis | None:
    """Make an axis exactly even, if it is so but for rounding. It may be unsorted or have gaps."""
    return _fit_axis(stored.astype(float), stored)


def even_longitudes(stored: Array) -> EvenAxis | None:
    """As `even_axis`, for longitudes that may jump by 360° or come round to their start."""
    values = stored.astype(float)
    if not np.isfinite(values).all():
        return None
    order = np.sort(values)
    start = order[(np.argmax(np.diff(order, append=order[0] + 360)) + 1) % order.size]
    rolled = np.where(values < start, values + 360, values)
    for unwrapped in np.unwrap(values, period=360), rolled:
        axis = _fit_axis(unwrapped, stored)
        if axis:
            return axis._replace(values=axis.values - 360 * np.rint((unwrapped - values) / 360))
    return None


def affine_lattice(x: Floats, y: Floats) -> PlanarLattice | None:
    """The lattice of a rotated or sheared raster, from its 2-D coordinates."""
    rows, columns = np.arange(x.shape[0]), np.arange(x.shape[1])
    if min(x.shape) < 2:
        return None
    steps = []
    for values in x, y:
        down = (values[-1, 0] - values[0, 0]) / rows[-1]
        across = (values[0, -1] - values[0, 0]) / columns[-1]
        error = np.abs(values - values[0, 0] - down * rows[:, None] - across * columns).max()
        if not error <= 8 * np.spacing(np.abs(values).max()):
            return None
        steps.append((float(down), float(across)))
    (x_down, x_across), (y_down, y_across) = steps
    if x_down * y_across == x_across * y_down:
        return None
    return PlanarLattice(rows, columns, (x_down, y_down), (x_across, y_across))


def _fit_axis(values: Floats, stored: Array) -> EvenAxis | None:
    distinct, inverse = np.unique(values, return_inverse=True)
    if distinct.size < 2 or not np.isfinite(distinct).all():
        return None
    gaps = np.diff(distinct)
    steps = np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()]))
    if steps.sum() > _MOST_POSITIONS_PER_VALUE * distinct.size:
        return None
    positions = np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)
    step = (distinct[-1] - distinct[0]) / positions[-1]
    error = np.abs(distinct - distinct[0] - step * positions).max()
    if error > _allowed_error(stored, step):
        return None
    doubt = max(float(np.spacing(np.abs(stored).max())), 2 * error, 1e-200)
    simple_step, origin = _recognised(step, doubt / positions[-1]), distinct[0]
    if error > 0:
        origin = _recognised(origin, doubt / 2) or origin
    step, doubt = (simple_step, 0.0) if simple_step else (step, doubt)
    return EvenAxis(origin + step * positions[inverse], positions[inverse], float(step), doubt)


def _allowed_error(stored: Array, step: float) -> float:
    """Allow for float32 rounding, which an axis keeps when it is widened to float64 or printed."""
    single = np.clip(stored, -1e38, 1e38).astype(np.float32)
    # Short numbers, such as whole metres, fit into float32 without having come from it.
    was_single = stored.dtype == np.float32 or (
        (single == stored).all() and (stored * 64 % 1).any()
    )
    return min(2 * float(np.spacing(np.abs(single).max())), step * (0.1 if was_single else 1e-3))


def _recognised(value: float, doubt: float) -> float | None:
    """The fraction that rounding turned into ``value``, if one is too simple to be chance.

    >>> _recognised(float(np.float32(0.1)), 1e-8), _recognised(463.3127, 0.02)
    (0.1, None)
    """
    if value % 1 == 0:
        return float(value)
    fraction = Fraction(value).limit_denominator(max(int(math.sqrt(0.01 / doubt)), 1))
    return float(fraction) if abs(fraction - Fraction(value)) <= min(doubt, 0.01) else None


def _from_widest_gap(columns: Integers, period: int) -> Integers:
    order = np.unique(columns % period)
    gaps = np.diff(order, prepend=order[-1] - period)
    return (columns - order[np.argmax(gaps)]) % period
