"""Sums of polynomial terms at every offset of a grid, from FFTs (Marcotte 1996).

With z⁰ for the mask, any such sum is a few correlations of z⁰, z¹ and z².
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from xvario._arrays import Array, Floats
from xvario._engines.grids import Grid, PlanarGrid
from xvario._engines.offsets import Lines
from xvario._engines.products import WITH_ITSELF, Joins, multiply
from xvario._engines.runtime.workers import PerThread, Workers, slices
from xvario._engines.terms import ONE, Term

#: A task transforms about this many numbers, which keeps it within the processor's cache.
NUMBERS_PER_TASK = 100_000
_SIDE_BY_SIDE = 8
#: A correlation is off by at most this share of the product of its two series' norms.
_ROUNDING = 4 * np.finfo(float).eps


class Correlation(NamedTuple):
    """The sum of a term at each offset, for pairs that point forward (+1), back (-1) or either."""

    term: Term
    weighted: bool
    sense: int = 0


COUNT = Correlation(ONE, weighted=False)


class Spectra:
    """The transformed rows of a grid's steps, from which any line's correlations follow."""

    def __init__(
        self,
        grid: Grid,
        values: Floats,
        weights: Floats | None,
        correlations: list[Correlation],
        workers: Workers,
    ) -> None:
        self._grid, self._width = grid, grid.width
        centres = _centres(values)
        recipes = [_recipe(wanted, centres) for wanted in correlations]
        series = sorted({key for recipe in recipes for pair in recipe for key in pair})
        self._recipes = [
            (
                np.array([[series.index(key) for key in pair] for pair in recipe]),
                np.array([*recipe.values()]),
            )
            for recipe in recipes
        ]
        self._rows, squares = _transform_rows(
            values, weights, centres, series, self._width, workers
        )
        self._count = correlations.index(COUNT) if grid.periodic else None
        self._cells = squares[series.index((False, 0))]
        norms = np.sqrt(
            squares.sum(axis=2)
            if isinstance(grid, PlanarGrid)
            else squares.max(axis=2) * (1 + grid.mirrored)
        )
        #: (correlations, steps): how far rounding may have moved the sum at one offset.
        self.errors = _ROUNDING * np.array(
            [
                (abs(factors) * norms[pairs].prod(axis=1)).sum(axis=0)
                for pairs, factors in self._recipes
            ]
        )
        if isinstance(grid, PlanarGrid):
            self._by_rise = self._correlate_columns(grid, workers)
            del self._rows

    def correlate(self, number: int, lines: Lines) -> Floats:
        """One correlation (steps, lines, shifts). Negative shifts count from the end."""
        sums = self._counts_by_full_rows(lines) if number == self._count else None
        if sums is None:
            sums = fft.irfft(self._products(number, lines), self._width)
        if self._grid.periodic and self._width % 2 == 0:
            sums[:, lines.rise == 0, self._width // 2] /= 2  # Both ends have met each pair.
        return sums

    def _counts_by_full_rows(self, lines: Lines) -> Floats | None:
        """Round the globe, a row with no gaps meets every cell of the other at every shift."""
        rows = np.stack([lines.row, lines.row + (lines.rows - 1) * lines.stride])  # Two at most.
        tails, heads = self._cells[:, rows], self._cells[:, rows + lines.rise]
        if (np.maximum(tails, heads) < self._width).any():
            return None
        counts = np.minimum(tails, heads).mean(axis=1) * lines.rows
        return np.repeat(counts[..., None], self._width, axis=2)

    def _products(self, number: int, lines: Lines) -> Array:
        if isinstance(self._grid, PlanarGrid):
            return self._by_rise[number][:, lines.rise[0] : lines.rise[-1] + 1]
        joins = Joins(lines.row, lines.rise, lines.rows, lines.stride)
        return multiply(self._rows, *self._recipes[number], joins)

    def _correlate_columns(self, grid: PlanarGrid, workers: Workers) -> Array:
        """Transform down the columns, multiply, and transform back, a few columns at a time."""
        series, steps, rows, frequencies = self._rows.shape
        height = fft.next_fast_len(rows + grid.most_rise)
        at_once = min(max(_at_once(4 * height, steps), 4), frequencies)
        by_rise = np.empty((len(self._recipes), steps, grid.line_count, frequencies), complex)
        rooms = PerThread(lambda: np.zeros((series, steps, height, at_once), complex))

        def task(columns: slice) -> None:
            room, count = rooms.own(), columns.stop - columns.start
            room[:, :, :rows, :count], room[:, :, rows:] = self._rows[..., columns], 0.0
            room[..., count:] = 0.0
            spectra = np.ascontiguousarray(fft.fft(room, axis=2, overwrite_x=True))
            for recipe, out in zip(self._recipes, by_rise[..., columns], strict=True):
                products = multiply(spectra.reshape(series, steps, 1, -1), *recipe, WITH_ITSELF)
                sums = fft.ifft(products.reshape(steps, height, -1), axis=1, overwrite_x=True)
                out[:] = sums[:, : grid.line_count, :count]

        workers.run(task, slices(frequencies, at_once))
        return by_rise


def _at_once(numbers_each: int, steps: int) -> int:
    """The rows or columns for one task: with their steps, enough to fill SciPy's vectors."""
    fewest = max(_SIDE_BY_SIDE // steps, 1)
    return max(NUMBERS_PER_TASK // (numbers_each * steps) // fewest, 1) * fewest


#: Whether a series is weighted, and its power of z.
Series = tuple[bool, int]


def _centres(values: Floats) -> Floats:
    """A typical value of each step. Being one of the values, it takes a constant field to 0."""
    flat = values.reshape(len(values), -1)
    few = np.sort(flat[:, :: flat.shape[1] // 1000 | 1], axis=1)
    middles = few[np.arange(len(few)), (few == few).sum(axis=1) // 2]
    for step in np.flatnonzero(np.isnan(middles)):
        middles[step] = np.nan_to_num(np.fmin.reduce(flat[step]))
    return middles


def _recipe(wanted: Correlation, centres: Floats) -> dict[tuple[Series, Series], Floats]:
    """The term, multiplied out in centred values: a factor by step for each pair of series."""
    forms: list[dict[tuple[int, int], Any]] = [
        {(1, 0): tail, (0, 1): head, (0, 0): constant + (tail + head) * centres}
        for tail, head, constant in (wanted.term.u, wanted.term.v)
    ]
    factors: dict[tuple[Series, Series], Floats] = {}
    for (tail, head), first in forms[0].items():
        for (more_tail, more_head), second in forms[1].items():
            pair = (wanted.weighted, tail + more_tail), (wanted.weighted, head + more_head)
            pair = pair[::-1] if wanted.sense < 0 else pair
            factors[pair] = factors.get(pair, np.zeros_like(centres)) + first * second
    return {pair: factor for pair, factor in factors.items() if factor.any()}


def _transform_rows(
    values: Floats,
    weights: Floats | None,
    centres: Floats,
    series: list[Series],
    width: int,
    workers: Workers,
) -> tuple[Array, Floats]:
    """The spectrum and the sum of squares of each series, step and row."""
    steps, rows, columns = values.shape
    spectra = np.empty((len(series), steps, rows, width // 2 + 1), complex)
    squares = np.empty(spectra.shape[:3])

    def task(some: slice) -> None:
        present = ~np.isnan(values[:, some])
        centred = np.where(present, values[:, some] - centres[:, None, None], 0.0)
        padded = np.zeros((*centred.shape[:2], width))
        for number, (weighted, power) in enumerate(series):
            padded[..., :columns] = centred**power if power else present
            if weighted and weights is not None:
                padded[..., :columns] *= weights[:, some]
            squares[number, :, some] = np.einsum("...i,...i", padded, padded)
            spectra[number, :, some] = fft.rfft(padded)

    workers.run(task, slices(rows, _at_once(2 * width, steps)))
    return spectra, squares
