"""The sums of one record: by FFTs on a grid, along time for stations, one by one for visits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from xvario._arrays import Floats, Integers, Mask
from xvario._engines.pairs import Pairs
from xvario._engines.records.links import Links, Record, Shift, add_plainly, pair_rows, shifts_of
from xvario._engines.runtime.sizing import MOST_PLAIN_SITES
from xvario._engines.runtime.workers import Workers, slices
from xvario._engines.terms import FIRST_TERM, Lottery, Term
from xvario._space.binning import SpaceTimeBins
from xvario._space.sites import Sites

#: Visits are laid out by place and time if they fill this share of that table.
_FULL_ENOUGH = 0.1
_VALUES_AT_ONCE, _VISITS_AT_ONCE = 6_000_000, 500
_MOST_PLAIN_PAIRS, _PAIRS_PER_TASK, _PLAIN_VALUES_PER_TASK = 20_000_000, 100_000_000, 30_000


@dataclass(frozen=True)
class RecordSums:
    """Makes tables (rows, time lags, bins in space), with a last row for the gaps in time."""

    bins: SpaceTimeBins
    terms: list[Term]
    workers: Workers

    @property
    def shape(self) -> tuple[int, int, int]:
        rows = FIRST_TERM + len(self.terms) + 1
        return rows, self.bins.time.count, math.prod(self.bins.shape[1:])

    def visits(self, sites: Sites, values: Floats, weights: Floats | None, times: Floats) -> Floats:
        """Sum over observations that each have a place and a time of their own."""
        used = np.flatnonzero(~np.isnan(values))
        used = used[np.argsort(times[used], kind="stable")]
        sites, values, times = sites.take(used), values[used], times[used]
        weights = None if weights is None else weights[used]
        axis, step = np.unique(times, return_inverse=True)
        station = _stations(sites.places(), step)
        shape = axis.size, station.max(initial=-1) + 1
        if not used.size or used.size < _FULL_ENOUGH * math.prod(shape):
            return self._one_by_one(sites, values, weights, times)

        def laid_out(array: Floats, blank: float) -> Floats:
            table = np.full(shape, blank)
            table[step, station] = array
            return table

        stations = sites.take(np.unique(station, return_index=True)[1])
        laid_weights = None if weights is None else laid_out(weights, 0.0)
        return self.record(
            Record(stations, axis, laid_out(values, np.nan), laid_weights), axis.size
        )

    def record(self, record: Record, own: int) -> Floats:
        """Sum over the pairs whose earlier time is one of the first ``own``, a window at a time."""
        room, table = _VALUES_AT_ONCE // record.sites.size, np.zeros(self.shape)
        sizes = [each.stop - each.start for each in slices(own, room)]
        windows = list(self.bins.time.windows(record.times, sizes))
        for window, count in self.workers.progress.over(windows):
            table += self._window(record.during(window), count)
        return table

    def _window(self, record: Record, own: int) -> Floats:
        shifts, table = list(shifts_of(record.times, own, self.bins.time)), np.zeros(self.shape)
        present = ~np.asarray(np.isnan(record.values).all(axis=0))
        if not shifts or not present.any():
            return table
        at_one_place, wanted = self.bins.at_one_place, np.ones(self.bins.space.size, bool)
        by_fft = all(term.polynomial and not term.signed for term in self.terms)
        if by_fft and present.sum() > MOST_PLAIN_SITES and self._suits_ffts(record, present):
            from xvario._engines.grids.across_times import sum_across_times
            from xvario._engines.grids.offsets import grid_pass

            grid = record.sites, self.bins.space, record.values, record.weights
            work = grid_pass(*grid, self.terms, self.workers)
            sums, wanted = sum_across_times(work, shifts, table.shape[1])
            table[..., at_one_place:] = np.where(wanted, 0.0, sums)
        selves = self._at_one_place(*[np.flatnonzero(present)] * 2)
        add = partial(self._add, table, record, present.sum() ** 2 * own * len(shifts))
        add(selves._replace(sense=selves.sense + 1), shifts[1:])
        for links in self._links(record.sites, present, wanted):
            add(links, shifts[:1])
            add(links.both_ways(), shifts[1:])
        return table

    def _add(
        self, table: Floats, record: Record, most: int, links: Links, shifts: list[Shift]
    ) -> None:
        """Add the links at these shifts, for a window that has at ``most`` so many pairs."""
        add, at_once = add_plainly, _PLAIN_VALUES_PER_TASK // record.times.size
        if most > _MOST_PLAIN_PAIRS and links.sense.all():
            from xvario._engines.records.runs import add_runs

            add, at_once = add_runs, _PAIRS_PER_TASK // (record.times.size * max(len(shifts), 1))

        def task(some: slice) -> Floats:
            add(own := np.zeros(table.shape), links.take(some), shifts, record, self.terms)
            return own

        for part in self.workers.map(task, slices(links.bin.size, at_once)):
            table += part

    def _suits_ffts(self, record: Record, present: Mask) -> bool:
        one_map = Pairs(record.sites, self.bins.space, record.values[None], None, self.workers)
        return one_map.suits_grid_engine(self.terms, float(present.mean()))

    def _one_by_one(
        self, sites: Sites, values: Floats, weights: Floats | None, times: Floats
    ) -> Floats:
        """List the pairs in space within each window of time, and then find their time lags."""
        table, time_lags = np.zeros(self.shape), self.bins.time
        sizes = [_VISITS_AT_ONCE] * (times.size // _VISITS_AT_ONCE + 1)
        every_bin = np.ones(self.bins.space.size, bool)
        for window, own in self.workers.progress.over([*time_lags.windows(times, sizes)]):
            near = sites.take(np.arange(window.start, window.stop))
            for links in self._links(near, np.ones(near.size, bool), every_bin):
                links = links.take(np.minimum(links.first, links.second) < own)
                first, second = links.first + window.start, links.second + window.start
                gaps = times[second] - times[first]
                senses, gaps = np.where(links.sense == 0, np.sign(gaps), links.sense), np.abs(gaps)
                weight = 1.0 if weights is None else weights[first] * weights[second]
                ends, along = (values[first], values[second]), (senses, links.length)
                cells = time_lags.find(gaps) * table.shape[2] + links.bin
                for row, each in enumerate(pair_rows(ends, weight, along, gaps, self.terms)):
                    table[row].flat += np.bincount(cells, each, table[row].size)[: table[row].size]
        return table

    def _links(self, sites: Sites, present: Mask, wanted: Mask) -> Iterator[Links]:
        """The pairs of distinct sites: those at one place, then those in the ``wanted`` bins."""
        numbers = np.flatnonzero(present)
        places = np.full(sites.size, -1)
        places[numbers] = numbers if sites.gridded else sites.take(numbers).places()
        for first, second in _sharing_places(places[numbers]):
            yield self._at_one_place(numbers[first], numbers[second])
        if not wanted.any() or numbers.size < 2:
            return
        workers = Workers(1, small_call=numbers.size <= MOST_PLAIN_SITES)
        pairs = Pairs(
            sites, self.bins.space, np.where(present, 0.0, np.nan)[None, None], None, workers
        )
        left = 2 * int(pairs.counts.sum())
        for listed in pairs.listed(Lottery(np.zeros(sites.size, np.uint64), 1.0)):
            self.workers.progress.expect(left // max(listed.bin.size, 1), alike=True)
            left -= 2 * listed.bin.size
            cells, sense = listed.bin + self.bins.at_one_place, np.ones(listed.bin.size, int)
            links = Links(listed.tail, listed.head, cells, listed.length, sense)
            yield links.take(wanted[listed.bin] & (places[listed.tail] != places[listed.head]))

    def _at_one_place(self, first: Integers, second: Integers) -> Links:
        """Link sites at one place. With no bearing, they are in every direction's first lag."""
        copies = self.bins.at_one_place
        cells, zeros = np.repeat(np.arange(copies), first.size), np.zeros(copies * first.size)
        return Links(
            np.tile(first, copies), np.tile(second, copies), cells, zeros, zeros.astype(int)
        )


def _stations(places: Integers, steps: Integers) -> Integers:
    """Number the places, with a further number for each repeat of a place at one time."""
    keys = places * (steps.max(initial=0) + 1) + steps
    order = np.argsort(keys, kind="stable")
    repeats = np.empty_like(order)
    repeats[order] = np.arange(order.size) - np.searchsorted(keys[order], keys[order])
    return np.unique(repeats * places.size + places, return_inverse=True)[1]


def _sharing_places(places: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Yield, in parts, the two ends of every pair of sites that have the same place."""
    order = np.argsort(places, kind="stable")
    for apart in range(1, order.size):
        same = places[order[apart:]] == places[order[:-apart]]
        if not same.any():
            return
        yield order[:-apart][same], order[apart:][same]
