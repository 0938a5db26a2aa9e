"""The mean and the spread of the azimuths and dips of each bin's pairs, from a fixed sample.

Each site draws a ticket from its position, so neither the order of the rows nor the cuts of a grid
change it. The sample is the pairs among the sites whose tickets are below some share. Short pairs
are rare among few sites, so the share grows in rounds, each of which settles some of the lags.
"""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise

import numpy as np

from xvario._arrays import Array, Floats, Integers, Mask
from xvario._engines.pairs import list_bearings
from xvario._engines.runtime.workers import slices
from xvario._engines.terms import Bearings, draw_lots
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays, Companion
from xvario._pipeline.plan import Plan
from xvario._pipeline.tiles import may_be_tiled
from xvario._space import spacing
from xvario._space.binning import LagBins
from xvario._space.directions import EVERY_DIP, EVERY_DIRECTION, Dips, Directions, has_sign
from xvario._space.lags import Lags
from xvario._space.sites import Sites

#: The rows of a table, for each kind of angle: the pairs drawn, the pairs that they stand for, and
#: the sums over those of the angle from the bin's centre and of its square.
_ROWS = 4
_ALL_SITES_UP_TO, _FIRST_SITES, _GROWTH = 300, 150, 3
#: A lag is settled once so many pairs lie within it, for each sector that would fill the circle.
_PAIRS_WANTED, _MOST_SECTORS = 600, 18
#: Dips are so far from even that a few pairs tell more than the bin's borders do.
_FEWEST_PAIRS = {"azimuth": 20, "dip": 3}
_AT_ONCE = 100_000
#: The share of all sites that was drawn, their numbers, and their pairs in the lags now settled.
_Round = tuple[float, Integers, Bearings]


def angles_in(plan: Plan, bins: LagBins) -> list[str]:
    """Return the kinds of angle that a result records."""
    return ["azimuth"] * bool(bins.directions) + ["dip"] * plan.sites.space.solid


class Angles(Companion):
    """Sums over the sampled pairs of a group, which add up over steps, regions and tiles."""

    reads_values = False

    def __init__(self, plan: Plan, bins: LagBins, by_region: bool) -> None:
        self._bins, self._by_region, self._kinds = bins, by_region, angles_in(plan, bins)
        self._shape = len(self._kinds), _ROWS, bins.size
        self.shapes = {"angles": self._shape}
        self._azimuths, self._dips = np.tile(bins.cones.T, bins.shape[0])
        self._signed = has_sign(self._dips, bool(bins.directions))
        narrowest = min(
            (bins.directions or EVERY_DIRECTION).tolerance, (bins.dips or EVERY_DIP).tolerance
        )
        self._wanted = _PAIRS_WANTED * 90 / max(narrowest, 90 / _MOST_SECTORS)
        # A tile must sample as the whole grid does, so neither its size nor its values may count.
        self._cells = _cells_by_region(plan) if may_be_tiled(plan) else None
        self._within = np.empty(0) if self._cells is None else _cells_within(plan.sites, bins.lags)
        # Nor may a step depend on those that share its chunk.
        alone = plan.sample or math.prod(map(len, plan.steps.values())) == 1
        self._step_by_step = bool(alone) and not plan.windows

    def start(self, group: Group, present: Mask) -> Arrays:
        maps = present.reshape(-1, group.sites.size)
        table = np.zeros((len(maps), *self._shape))
        for steps in slices(len(maps), 1 if self._step_by_step else len(maps)):
            for share, drawn, pairs in self._sample(group, maps[steps.start]):
                sums = self._sum_over(pairs, maps[steps].take(drawn, axis=1))
                sums = sums.reshape(len(sums), len(self._kinds), _ROWS - 1, -1)
                table[steps, :, 0] += sums[:, :, 0]
                table[steps, :, 1:] += sums / share**2
        return {"angles": table.reshape(*present.shape[:2], *self._shape).sum(axis=1)}

    def finish(self, arrays: Arrays) -> Arrays:
        """Give means and spreads. A bin that the sample all but missed counts as evenly filled."""
        table, pairs = arrays.pop("angles"), arrays["pairs"]
        table = table if self._by_region else table.sum(axis=1)
        pairs = pairs.max(axis=tuple(range(table.ndim - 3, pairs.ndim - 1)))
        blank = np.where(pairs > 0, 0, np.nan)
        for kind, own in zip(self._kinds, np.moveaxis(table, -3, 0), strict=True):
            drawn, weight, first, second = np.moveaxis(own, -2, 0)
            known = drawn >= np.clip(pairs / 2, 1, _FEWEST_PAIRS[kind])
            weight = np.where(known, weight, 1)
            mean = first / weight
            variance = second / weight - mean**2
            # A root would blow the rounding of a single angle up into a spread.
            spread = np.sqrt(np.where(variance > 1e-9, variance, 0))
            origin, low, high = self._borders(kind)
            arrays[f"mean_{kind}"] = origin + np.where(known, mean, (low + high) / 2) + blank
            arrays[f"{kind}_spread"] = np.where(known, spread, (high - low) / 2 / 3**0.5) + blank
        return arrays

    def _borders(self, kind: str) -> tuple[Floats, Floats, Floats]:
        """Return what each bin's angles are counted from, and the least and most they can be."""
        if kind == "azimuth":
            half = self._half_angles(self._bins.directions or EVERY_DIRECTION)
            half[self._dips == 90] = 90
            return self._azimuths, -half, half
        half = self._half_angles(self._bins.dips or EVERY_DIP)
        ends = np.array([-half, half])
        low, high = np.where(self._signed, ends, (abs(self._dips) + ends).clip(0, 90))
        return self._dips * self._signed, low, high

    def _half_angles(self, wedge: Directions | Dips) -> Floats:
        widest = np.degrees(np.arctan2(wedge.bandwidth, _along(self._bins.lags, wedge.bandwidth)))
        return np.minimum(wedge.tolerance, widest).repeat(len(self._bins.cones))

    def _sample(self, group: Group, present: Mask) -> Iterator[_Round]:
        """Yield the rounds. The first has the fewest sites, and settles the longest lags."""
        sites, stop = group.sites, self._bins.shape[0]
        usable = self._usable(group, present)
        if self._cells is not None:
            size = int(self._cells[list(set(group.regions))].sum())
        else:
            size = sites.size if usable is None else int(np.count_nonzero(usable))
        shares = _shares(group.window_size or size)
        numbers, tickets = _winners(sites, shares[-1], usable)
        for share in shares:
            start = 0 if self._cells is None else self._settled_on_grid(share, size, stop)
            if start == stop and share < shares[-1]:
                continue
            drawn = numbers[tickets <= _highest_ticket(share)]
            pairs, lengths = list_bearings(sites, drawn, self._first_lags(stop))
            if share == shares[-1]:
                start = 0
            elif self._cells is None:
                start = self._settled(lengths, stop, size / (group.window_size or size))
            first = np.searchsorted(pairs.bin, start * len(self._bins.cones))
            yield share, drawn, Bearings(*(column[first:] for column in pairs))
            if not (stop := start):
                return

    def _usable(self, group: Group, present: Mask) -> Mask | None:
        if self._cells is not None:
            return group.inside
        if self._step_by_step:
            return present
        return group.sites.located() & (True if group.inside is None else group.inside)

    def _settled(self, lengths: Floats, stop: int, windows: float) -> int:
        """Return the first lag that enough of the ``lengths`` lie within, or ``stop`` if none.

        Where the sites serve several ``windows``, each of these needs its own share.
        """
        if lengths.size <= (rank := int(self._wanted * windows)):
            return stop
        return int(np.searchsorted(self._bins.lags.upper[:stop], np.partition(lengths, rank)[rank]))

    def _settled_on_grid(self, share: float, size: int, stop: int) -> int:
        """Estimate `_settled` from a grid's spacing alone, allowing for a third of empty cells."""
        pairs = (share * 2 / 3) ** 2 * size * np.minimum(self._within[:stop], size) / 2
        return int(np.searchsorted(pairs, self._wanted))

    def _first_lags(self, stop: int) -> LagBins:
        lags = self._bins.lags
        shorter = Lags(lags.lower[:stop], lags.upper[:stop], lags.centres[:stop])
        return LagBins(shorter, self._bins.directions, self._bins.dips)

    def _sum_over(self, pairs: Bearings, present: Mask) -> Floats:
        """Sum 1, each angle and its square as (steps, sums, bins), given the sites of each step."""
        angle, turned = _within_quarter_turn(pairs.azimuth - self._azimuths[pairs.bin])
        angles = {"azimuth": angle}
        if "dip" in self._kinds:
            off_centre = np.where(turned, -pairs.dip, pairs.dip) - self._dips[pairs.bin]
            signed = self._signed[pairs.bin]
            angles["dip"] = np.where(signed, _within_quarter_turn(off_centre)[0], abs(pairs.dip))
        rows = [(each == each, each, each**2) for each in map(angles.__getitem__, self._kinds)]
        powers, size = np.concatenate(rows), self._bins.size
        powers[np.isnan(powers)] = 0
        changed = np.append(True, (present[1:] != present[:-1]).any(axis=1))
        if changed[1:].any():
            return _sum_by_step(pairs, powers, present[changed], size)[changed.cumsum() - 1]
        powers *= present[0, pairs.tail] & present[0, pairs.head]
        return np.array([[np.bincount(pairs.bin, each, size) for each in powers]])


def _within_quarter_turn(angle: Floats) -> tuple[Floats, Mask]:
    """Turn angles by half circles to lie near 0, and tell which then point the other way."""
    turns = np.floor(angle / 180 + 0.5 + 1e-9)
    return angle - 180 * turns, np.floor(turns / 2) != turns / 2


def _sum_by_step(pairs: Bearings, powers: Floats, present: Mask, size: int) -> Floats:
    """Sum each bin's pairs in many steps at once, as a product of matrices."""
    by_site, table = np.ascontiguousarray(present.T), np.zeros((size, len(powers), len(present)))
    borders = np.searchsorted(pairs.bin, np.arange(size + 1)).tolist()
    for cell, (start, stop) in enumerate(pairwise(borders)):
        tails, heads = pairs.tail[start:stop], pairs.head[start:stop]
        for steps in slices(len(present), _AT_ONCE // max(tails.size, 1)):
            counted = by_site[tails, steps] & by_site[heads, steps]
            table[cell, :, steps] = powers[:, start:stop] @ counted.astype(float)
    return table.T


def _along(lags: Lags, sideways: float) -> Floats:
    """Return how far a pair of each lag runs along a direction, if it is so far to its side."""
    return np.sqrt(np.maximum(lags.centres**2 - sideways**2, 0))


def _cells_by_region(plan: Plan) -> Integers:
    if plan.regions is None:
        return np.array([plan.sites.size])
    return np.bincount(plan.regions.numbers + 1, minlength=plan.regions.labels.size + 1)[1:]


def _cells_within(grid: Sites, lags: Lags) -> Floats:
    """Return about how many cells lie within each lag of a cell."""
    sides = zip(spacing.cell_sides(grid), grid.shape, strict=True)
    spans = [np.minimum(2 * lags.upper / side + 1, count) for side, count in sides if side]
    return np.pi / 4 * np.prod(spans, axis=0)


def _shares(size: int) -> list[float]:
    """Return the share of the sites in each round. The last bounds the work on empty lags."""
    if size <= _ALL_SITES_UP_TO:
        return [1.0]
    most = min(max(30_000, size / 50), size)
    rounds = 1 + round(math.log(most / _FIRST_SITES, _GROWTH))
    return [float(sites) / size for sites in np.geomspace(_FIRST_SITES, most, rounds)]


def _winners(sites: Sites, share: float, usable: Mask | None) -> tuple[Integers, Array]:
    """Return the numbers and the tickets of a share of the usable sites."""
    numbers, tickets, width = [], [], sites.shape[-1]
    # A grid's tickets would take more memory than a lazy call may use.
    for rows in slices(sites.shape[0], 20 * _AT_ONCE // width) if sites.gridded else [slice(0)]:
        own = _tickets(sites.crop(rows, slice(None)) if sites.gridded else sites)
        won = np.flatnonzero(own <= _highest_ticket(share))
        numbers.append(won + (rows.start or 0) * width)
        tickets.append(own[won])
    drawn = np.concatenate(numbers)
    kept = slice(None) if usable is None else usable[drawn]
    return drawn[kept], np.concatenate(tickets)[kept]


def _highest_ticket(share: float) -> int:
    return int(share * (2**32 - 1))


def _tickets(sites: Sites) -> Array:
    """Return a random 32-bit integer for each site, which depends on its position alone."""
    halves = []
    for salt, along in enumerate((sites.x, sites.y, sites.z)[: 2 + sites.space.solid], start=1):
        assert along is not None
        bits = (along.astype(float) + 0.0).view(np.uint64)
        mixed = draw_lots(draw_lots(bits >> np.uint64(32), bits), np.array([salt], np.uint64))
        halves.append((mixed >> np.uint64(32)).astype(np.uint32) | np.uint32(1))
    return reduce(np.multiply, halves).ravel()
