"""Products of spectra, which an inverse FFT turns into correlations."""

from typing import NamedTuple

import numpy as np

from xvario._arrays import Array, Floats
from xvario._engines.lanes import evens, four, load, odds, spread, store, swap_neighbours
from xvario._engines.runtime.compiling import inlined, kernel


class Joins(NamedTuple):
    """The rows that each of some `Lines` joins."""

    row: Array
    rise: Array
    rows: Array
    stride: Array


#: One line, which joins the first row with itself.
WITH_ITSELF = Joins(*np.array([[0], [0], [1], [1]]))


def multiply(spectra: Array, pairs: Array, factors: Floats, joins: Joins) -> Array:
    """The sum of ``factor * conj(tail row) * head row`` over a line's rows and pairs of series.

    ``spectra`` are (series, steps, rows, frequencies), and the sums (steps, lines, frequencies).
    """
    products = np.empty((spectra.shape[1], joins.row.size, spectra.shape[3]), complex)
    _multiply(spectra.view(float), pairs, factors, joins, products.view(float))
    return products


@kernel
def _multiply(spectra: Floats, pairs: Array, factors: Floats, joins: Joins, out: Floats) -> None:
    for step in range(out.shape[0]):
        for line in range(out.shape[1]):
            total = out[step, line]
            for k in range(total.size):
                total[k] = 0.0
            for joined in range(joins.rows[line]):
                row = joins.row[line] + joined * joins.stride[line]
                for number in range(pairs.shape[0]):
                    tail = spectra[pairs[number, 0], step, row]
                    head = spectra[pairs[number, 1], step, row + joins.rise[line]]
                    _add_product(factors[number, step], tail, head, total)


@inlined
def _add_product(factor: float, tail: Floats, head: Floats, total: Floats) -> None:
    """Real and imaginary parts alternate. The compiler would spend its time on parting them."""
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
