"""Put every question of a small call to plain NumPy and to the kernels, and compare the answers.

Test inputs are small, so they would otherwise leave the kernels untested. Comparing at the door
costs far less than running each test twice.
"""

import tracemalloc
from functools import partial

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from xvario._engines.pairs import Pairs
from xvario._engines.runtime.workers import Workers
from xvario._engines.terms import FIRST_TERM, PAIRS
from xvario.trends import LocalLinear, LocalQuadratic, MedianPolish

_IS_PLAIN, _ORDER = Pairs._plain.func, Pairs.order.func


class _Witness(Workers):
    """The workers of the engine whose answer is only compared."""


def use(patch, kernels, compared):
    """Let the ``kernels`` answer small calls, or not. If ``compared``, both engines must agree."""
    if kernels:
        patch.setattr(Pairs, "_plain", property(lambda self: _is_witness(self) and _IS_PLAIN(self)))
    for kind in LocalLinear, LocalQuadratic, MedianPolish:
        patch.setattr(kind, "_fit", _trend_fit(kind._fit, kernels, compared))
    if not compared:
        return
    checks = {
        "sums": _same_tables,
        "sums_by_site": _same_tables,
        "each_bin": _same_bins,
        "listed": _same_pairs,
        "smallest_spacing": _same_spacing,
    }
    for name, check in checks.items():
        patch.setattr(Pairs, name, _question(getattr(Pairs, name), check))
    patch.setattr(Pairs, "order", property(_Order))


def _is_witness(pairs):
    return isinstance(pairs.workers, _Witness)


def _witness(pairs):
    """The same pairs before the other engine. There is none where memory is being measured."""
    one_map = type(pairs) is Pairs and not pairs.draw
    if _is_witness(pairs) or tracemalloc.is_tracing() or not (one_map and _IS_PLAIN(pairs)):
        return None
    if "witness" not in vars(pairs):
        workers = _Witness(1, small_call=not pairs._plain)
        pairs.witness = Pairs(pairs.sites, pairs.bins, pairs.values, pairs.weights, workers)
    return pairs.witness


def _question(ask, check):
    def asked(pairs, *arguments):
        if (witness := _witness(pairs)) is None:
            return ask(pairs, *arguments)
        answers = [ask(each, *arguments) for each in (pairs, witness)]
        answers = [list(each) if hasattr(each, "__next__") else each for each in answers]
        with np.errstate(all="ignore"):
            check(*answers, pairs, *arguments)
        return answers[0]

    return asked


class _Order:
    def __init__(self, pairs):
        self._pairs = pairs

    def __getattr__(self, name):
        def ask(pairs, *arguments):
            if "order" not in vars(pairs):
                vars(pairs)["order"] = _ORDER(pairs)
            return getattr(vars(pairs)["order"], name)(*arguments)

        return partial(_question(ask, _same_statistics), self._pairs)


def _same_statistics(one, other, *_):
    assert_allclose(one, other, rtol=1e-12)


def _same_spacing(one, other, pairs, numbers, rank):
    assert_allclose(one, other, rtol=1e-12, atol=1e-15 * abs(np.median(numbers)))


def _same_tables(one, other, pairs, terms=(), scores=None):
    """A sum of either sign may cancel, so its error is judged by the size of what is added."""
    assert_array_equal(one[:, PAIRS], other[:, PAIRS])
    largest = np.nanmax(np.abs(pairs.values), initial=0.0)
    sizes = [0, 0, pairs.bins.longest, *(_size_if_cancelling(term, largest) for term in terms)]
    assert len(sizes) == FIRST_TERM + len(terms)
    allowed = 1e-8 * abs(one) + 1e-11 * np.array(sizes)[:, None] * one[:, 1:2].max(2, keepdims=True)
    wrong = (abs(one - other) > allowed) | (np.isnan(one) != np.isnan(other))
    assert_array_equal(one[wrong], other[wrong])


def _size_if_cancelling(term, largest):
    if term.scored:
        return 1e3
    return max(largest, largest**2) if (term.polynomial and term.u != term.v) or term.signed else 0


def _same_bins(one, other, *_):
    one, other = ({(step, cell): kept for step, cell, kept in each} for each in (one, other))
    assert one.keys() == other.keys()
    for key in one:
        assert_array_equal(np.sort(one[key]), np.sort(other[key]))


def _same_pairs(one, other, pairs, lottery):
    def rows(parts):
        tail, head, cell, length, *_ = (np.concatenate(each) for each in zip(*parts, strict=True))
        # Of two equal values with no bearing between them, either may be the tail.
        low, high, start = np.minimum(tail, head), np.maximum(tail, head), pairs.values[0, 0, tail]
        return np.array([low, high, cell, start, length])[:, np.lexsort((cell, high, low))]

    assert_allclose(rows(one), rows(other), rtol=1e-9, atol=1e-11 * pairs.bins.longest)


def _trend_fit(fit, kernels, compared):
    def fitted(trend, sites, used, values, covariates, plain):
        answer = fit(trend, sites, used, values, covariates, plain and not kernels)
        if plain and compared:
            other = fit(trend, sites, used, values, covariates, kernels)
            assert (answer is None) == (other is None)
            if answer is not None:
                assert_allclose(answer, other, rtol=0, atol=1e-7 * np.abs(values).max())
        return answer

    return fitted
