"""Sums of polynomial terms at every offset of a grid, from FFTs (Marcotte 1996).

With z⁰ for the mask, any such sum is a few correlations of the series z⁰, z¹ and z². Each
correlation is the inverse FFT of a product of two spectra.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from xvario._arrays import Array, Floats
from xvario._engines.grids.lines import Grid, Lines, PlanarGrid
from xvario._engines.grids.voxels import UnevenLevels
from xvario._engines.runtime.compiling import inlined, kernel
from xvario._engines.runtime.vectors import evens, four, load, odds, spread, store, swap_neighbours
from xvario._engines.runtime.workers import PerThread, Workers, slices
from xvario._engines.terms import ONE, Term

#: A task transforms about this many numbers, which keeps it within the processor's cache.
NUMBERS_PER_TASK = 100_000
_SIDE_BY_SIDE = 8
#: One line, which joins the first row with itself.
_WITH_ITSELF = Lines._make([*np.array([[0, 0, 1, 1, 0, 0]]).T, np.ones(1), *np.zeros((2, 1, 3))])
#: A correlation is off by at most this share of the product of its two series' norms.
_ROUNDING = 4 * np.finfo(float).eps


class Join(NamedTuple):
    """Pairs of steps, one for the tails and one for the heads, whose sums are added up."""

    tails: Array
    heads: Array
    factors: Floats | float = 1.0


class Correlation(NamedTuple):
    """A term to sum at each offset, over pairs that point forward (+1), back (-1) or either."""

    term: Term
    weighted: bool
    sense: int = 0
    #: Without it, each step pairs with itself and has a sum of its own.
    join: Join | None = None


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
            _numbered(recipe, series, wanted.join, len(values))
            for recipe, wanted in zip(recipes, correlations, strict=True)
        ]
        self._rows, squares = _transform_rows(
            values, weights, centres, series, self._width, workers
        )
        joined = correlations[0].join is not None
        self._count = correlations.index(COUNT) if grid.periodic and not joined else None
        self._cells = squares[series.index((False, 0))]
        if joined:
            self._rows = self._rows.reshape(-1, 1, *self._rows.shape[2:])
            squares = squares.reshape(-1, 1, squares.shape[2])
        norms = np.sqrt(_most_in_one_transform(grid, squares))
        #: (correlations, steps): how far rounding may have moved the sum at one offset.
        self.errors = _ROUNDING * np.array(
            [
                (abs(factors) * norms[pairs].prod(axis=1)).sum(axis=0)
                for pairs, factors in self._recipes
            ]
        )
        if isinstance(grid, UnevenLevels):
            by_level = self._rows.reshape(
                *self._rows.shape[:2], -1, grid.pitch, grid.width // 2 + 1
            )
            height = fft.next_fast_len(grid.level_rows + grid.level_rise)
            self._levels = fft.fft(by_level, height, axis=3)
            del self._rows
        elif isinstance(grid, PlanarGrid):
            self._by_rise = self._correlate_columns(grid, workers)
            del self._rows

    def correlate(self, number: int, lines: Lines) -> Floats:
        """Return one correlation (steps, lines, shifts). Negative shifts count from the end."""
        sums = self._counts_by_full_rows(lines) if number == self._count else None
        if sums is None:
            sums = fft.irfft(self._products(number, lines), self._width)
        if self._grid.periodic and self._width % 2 == 0:
            sums[:, lines.rise == 0, self._width // 2] /= 2  # Both ends have met each pair.
        return sums

    def _counts_by_full_rows(self, lines: Lines) -> Floats | None:
        """Count with no FFT if, round the globe, one row of each pair is full."""
        rows = np.stack([lines.row, lines.row + (lines.rows - 1) * lines.stride])  # Two at most.
        tails, heads = self._cells[:, rows], self._cells[:, rows + lines.rise]
        if (np.maximum(tails, heads) < self._width).any():
            return None
        counts = np.minimum(tails, heads).mean(axis=1) * lines.rows
        return np.repeat(counts[..., None], self._width, axis=2)

    def _products(self, number: int, lines: Lines) -> Array:
        if isinstance(self._grid, UnevenLevels):
            return self._correlate_levels(number, lines, self._grid.pitch)
        if isinstance(self._grid, PlanarGrid):
            return self._by_rise[number][:, lines.rise[0] : lines.rise[-1] + 1]
        return _multiply_rows(self._rows, *self._recipes[number], lines)

    def _correlate_levels(self, number: int, lines: Lines, pitch: int) -> Array:
        """Multiply the spectra of each pair of levels among the lines, and pick their rises."""
        (tail, start), (head, end) = divmod(lines.row, pitch), divmod(lines.row + lines.rise, pitch)
        (tail, head), pair = np.unique([tail, head], axis=1, return_inverse=True)
        ones, (*lead, height, _) = np.ones_like(tail), self._levels.shape
        whole = _WITH_ITSELF._replace(row=tail.copy(), rise=head - tail, rows=ones, stride=ones)
        products = _multiply_rows(self._levels.reshape(*lead, -1), *self._recipes[number], whole)
        sums = fft.ifft(products.reshape(lead[1], tail.size, height, -1), axis=2, overwrite_x=True)
        return np.ascontiguousarray(sums[:, pair.ravel(), end - start])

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
                products = _multiply_rows(
                    spectra.reshape(series, steps, 1, -1), *recipe, _WITH_ITSELF
                )
                sums = fft.ifft(products.reshape(steps, height, -1), axis=1, overwrite_x=True)
                out[:] = sums[:, : grid.line_count, :count]

        workers.run(task, slices(frequencies, at_once))
        return by_rise


def _most_in_one_transform(grid: Grid, squares: Floats) -> Floats:
    """Bound the squares (series, steps, rows) of all the rows that go into one correlation."""
    if isinstance(grid, UnevenLevels):
        return np.max(squares.reshape(*squares.shape[:2], -1, grid.pitch).sum(axis=3), axis=2)
    whole = isinstance(grid, PlanarGrid)
    return squares.sum(axis=2) if whole else squares.max(axis=2) * grid.most_rows


def _at_once(numbers_each: int, steps: int) -> int:
    """Choose the rows or columns for one task: with their steps, enough to fill SciPy's vectors."""
    fewest = max(_SIDE_BY_SIDE // steps, 1)
    return max(NUMBERS_PER_TASK // (numbers_each * steps) // fewest, 1) * fewest


#: Whether a series is weighted, and its power of z.
Series = tuple[bool, int]


def _centres(values: Floats) -> Floats:
    """Pick a typical value of each step. Being one of them, it takes a constant field to 0."""
    flat = values.reshape(len(values), -1)
    few = np.sort(flat[:, :: flat.shape[1] // 1000 | 1], axis=1)
    middles = few[np.arange(len(few)), (few == few).sum(axis=1) // 2]
    for step in np.flatnonzero(np.isnan(middles)):
        middles[step] = np.nan_to_num(np.fmin.reduce(flat[step]))
    return middles


def _recipe(wanted: Correlation, centres: Floats) -> dict[tuple[Series, Series], Floats]:
    """Multiply the term out in centred values, into a factor (steps,) for each pair of series."""
    join = wanted.join
    of_tails, of_heads = (centres[join.tails], centres[join.heads]) if join else (centres, centres)
    forms: list[dict[tuple[int, int], Floats | float]] = [
        {(1, 0): tail, (0, 1): head, (0, 0): constant + (tail * of_tails + head * of_heads)}
        for tail, head, constant in (wanted.term.u, wanted.term.v)
    ]
    factors: dict[tuple[Series, Series], Floats] = {}
    for (tail, head), first in forms[0].items():
        for (more_tail, more_head), second in forms[1].items():
            pair = (wanted.weighted, tail + more_tail), (wanted.weighted, head + more_head)
            pair = pair[::-1] if wanted.sense < 0 else pair
            factors[pair] = factors.get(pair, np.zeros_like(of_tails)) + first * second
    return {pair: factor for pair, factor in factors.items() if factor.any()}


def _numbered(
    recipe: dict[tuple[Series, Series], Floats], series: list[Series], join: Join | None, steps: int
) -> tuple[Array, Floats]:
    """Turn a recipe into arrays. In a join, each step of a series counts as a series of its own."""
    pairs = np.array([[series.index(key) for key in pair] for pair in recipe])
    factors = np.array([*recipe.values()])
    if join is None:
        return pairs, factors
    joined = pairs * steps + np.stack([join.tails, join.heads], axis=1)[:, None]
    return joined.reshape(-1, 2), (factors * join.factors).T.reshape(-1, 1).copy()


def _transform_rows(
    values: Floats,
    weights: Floats | None,
    centres: Floats,
    series: list[Series],
    width: int,
    workers: Workers,
) -> tuple[Array, Floats]:
    """Return the spectra (series, steps, rows, frequencies) and each row's sum of squares."""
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


def _multiply_rows(spectra: Array, pairs: Array, factors: Floats, lines: Lines) -> Array:
    """Sum ``factor * conj(tail row) * head row`` over each line's rows and pairs of series.

    ``spectra`` are (series, steps, rows, frequencies), and the sums (steps, lines, frequencies).
    """
    products = np.empty((spectra.shape[1], lines.row.size, spectra.shape[3]), complex)
    _multiply(spectra.view(float), pairs, factors, lines, products.view(float))
    return products


@kernel
def _multiply(spectra: Floats, pairs: Array, factors: Floats, lines: Lines, out: Floats) -> None:
    for step in range(out.shape[0]):
        for line in range(out.shape[1]):
            total = out[step, line]
            for k in range(total.size):
                total[k] = 0.0
            for joined in range(lines.rows[line]):
                row = lines.row[line] + joined * lines.stride[line]
                for number in range(pairs.shape[0]):
                    tail = spectra[pairs[number, 0], step, row]
                    head = spectra[pairs[number, 1], step, row + lines.rise[line]]
                    _add_product(factors[number, step], tail, head, total)


@inlined
def _add_product(factor: float, tail: Floats, head: Floats, total: Floats) -> None:
    """Add a product of complex numbers, whose parts alternate. The compiler would part them."""
    straight, crossed = spread(factor), four(factor, -factor, factor, -factor)
    for k in range(0, total.size - 3, 4):
        tails, heads = load(tail, k), load(head, k)
        by_real, by_imaginary = (
            evens(tails, tails) * heads,
            odds(tails, tails) * swap_neighbours(heads, heads),
        )
        store(total, k, load(total, k) + straight * by_real + crossed * by_imaginary)
    if total.size % 4:
        total[-2] += factor * (tail[-2] * head[-2] + tail[-1] * head[-1])
        total[-1] += factor * (tail[-2] * head[-1] - tail[-1] * head[-2])
