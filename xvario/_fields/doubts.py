"""Sites that make a valid map, but probably not the one that was meant."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from xvario._arrays import Integers, Mask
from xvario._fields.dates import dates_of
from xvario._fields.field import Field, plain_labels
from xvario._fields.locate.heights import GEOMETRY_Z
from xvario._fields.locate.roles import is_identity, is_time, is_vertical
from xvario._fields.long_table import split_date_part, step_column
from xvario._fields.selection import Column, name_of
from xvario._fields.values import is_lazy
from xvario._messages import listing, warn
from xvario._space.sites import Sites

#: With fewer sites, a variogram is too rough to use; and repeated places are no surprise.
_MANY_SITES = 30
_FEW_SITES = 10
_VISITS = re.compile("campaign|survey|visit|season|period|round|date", re.I)


class _Separator(NamedTuple):
    """A column that may tell apart the rows of one place, with each row's label as a number."""

    name: Hashable
    codes: Integers
    levels: int
    #: "time", "depth", or None for any other column.
    kind: str | None
    #: False for a part of a column, such as its dates' years.
    own: bool = True


def doubt_repeats(rows: Field, by: Sequence[Column], regions: Column | None, pooled: bool) -> None:
    """Warn if a step holds several times or depths of each place, or hardly any place at all.

    ``rows`` is the input before ``by`` splits it, and ``regions`` its column of labels, if any.
    """
    if rows.layout.size < _MANY_SITES or (rows.layout.gridded and not _has_tracks(rows)):
        return
    used, places = _places(rows)
    if places is None and not by:
        return
    keys = [step_column(rows, given, quiet=True) for given in by]
    steps = _combined([pd.factorize(key)[0][used] for key in keys], used.sum())
    groups = [] if regions is None else [pd.factorize(rows.labels(regions, "regions"))[0][used]]
    places = np.arange(used.sum()) if places is None else _combined([places, *groups], used.sum())
    within_steps = _combined([places, steps], places.size)
    # Whoever asks for the years of a column of dates knows that a year holds several of them.
    chosen = [split_date_part(rows.has, given)[0] for given in by if isinstance(given, str)]
    if column := _best_separator(rows, used, within_steps, chosen):
        _warn_of_repeats(within_steps, column, by)
    elif by and not pooled:
        _doubt_steps(rows, used, places, steps, by)


def _has_tracks(rows: Field) -> bool:
    """Whether what looks like a curvilinear grid is positions by trajectory and observation."""
    layout = rows.layout
    described = rows.descriptions().items() if layout.x.shape == layout.y.shape else ()
    return layout.x.ndim == 2 and any(is_identity(name, each) for name, each in described)


def _places(rows: Field) -> tuple[Mask, Integers | None]:
    """Which rows count, and a number for the place or station of each; None if none repeats."""
    (x, y), z = rows.layout.flat(), rows.layout.heights()
    used = np.isfinite(x + y if z is None else x + y + z)
    if not is_lazy(values := rows.values[0]) and values.dims == rows.layout.dims:
        used &= ~np.isnan(values.values.ravel())
    ordered = np.sort(x[used])
    if np.count_nonzero(ordered[1:] == ordered[:-1]) >= ordered.size / 4:
        places = pd.factorize(x[used] + 1j * y[used])[0]
        places = places if z is None else pd.factorize(places + 1j * z[used])[0]
        if _repeats(places) >= places.size / 4:
            return used, places
    # Drifters move, and slanting boreholes drift, but keep their names.
    for name, variable in rows.descriptions().items() if z is None else ():
        if is_identity(name, variable):
            stations = pd.factorize(rows.labels(name, "by"))[0][used]
            if (
                _repeats(stations) >= stations.size / 2
                and stations.max(initial=0) >= _FEW_SITES - 1
            ):
                return used, stations
    return used, None


def _repeats(codes: Integers) -> int:
    return codes.size - int(np.count_nonzero(np.bincount(codes + 1)))


def _combined(columns: list[Integers], size: int) -> Integers:
    """Number the distinct combinations of several columns of codes."""
    combined = np.zeros(size, np.int64)
    for codes in columns:
        combined = pd.factorize(combined * (codes.max(initial=0) + 2) + codes)[0]
    return combined


def _best_separator(
    rows: Field, used: Mask, places: Integers, skipped: Sequence[Column] = ()
) -> _Separator | None:
    """Of the columns that tell a place's rows apart, the one that makes the fewest steps."""
    repeats = _repeats(places)
    if places.size < _MANY_SITES or repeats < places.size / 4:
        return None
    visits = np.bincount(places).max()
    ranked = []
    for column in _columns(rows, used):
        left = _repeats(_combined([places, column.codes], places.size)) / repeats
        # Any column of many values tells rows apart, so that alone is no sign of anything.
        named = column.kind is not None and left <= (0.9 if column.kind == "time" else 0.5)
        evident = left <= 0.1 and column.levels <= 1.5 * visits < places.size / 4
        if (named or evident) and column.name not in skipped:
            ranked.append(
                ((round(left, 1), column.levels, not column.own, not column.kind), column)
            )
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


def _columns(rows: Field, used: Mask) -> Iterator[_Separator]:
    heights = {GEOMETRY_Z: None} if rows.has(GEOMETRY_Z) else {}
    for name, variable in (rows.descriptions() | heights).items():
        column = rows.labels(name, "by")
        try:
            codes, labels = pd.factorize(column)
        except TypeError:  # It holds lists, or the like.
            continue
        codes, dates = codes[used], dates_of(labels[:1000], name, quiet=True)
        if dates is not None or is_time(name, variable) or _VISITS.search(str(name)):
            yield _Separator(name, codes, len(labels), "time")
        else:
            vertical = name == GEOMETRY_Z or is_vertical(name, variable)
            yield _Separator(name, codes, len(labels), "depth" if vertical else None)
        if dates is not None and dates_of(labels, name, quiet=True) is not None:
            codes, labels = pd.factorize(step_column(rows, f"{name}.year", quiet=True))
            yield _Separator(f"{name}.year", codes[used], len(labels), "time", own=False)


def _warn_of_repeats(places: Integers, column: _Separator, by: Sequence[Column]) -> None:
    names = [name_of(given) for given in by]
    call = f"by={[*names, column.name] if by else column.name!r}"
    remedy = f"To keep those apart, pass {call}."
    if column.kind == "depth":
        layers = call if places.size >= _FEW_SITES * column.levels else "a column of layers as by="
        remedy = (
            "Pairs within one hole will look like a nugget. To measure in three dimensions, pass "
            f"z={True if column.name == GEOMETRY_Z else column.name!r}; or select one layer, or "
            f"pass {layers}."
        )
    warn(
        f"The {places.size:,} rows are of only {places.size - _repeats(places):,} "
        f"{'places and steps' if by else 'places'}, and pairs will mix every {column.name!r}. "
        + remedy
    )


def _doubt_steps(
    rows: Field, used: Mask, places: Integers, steps: Integers, by: Sequence[Column]
) -> None:
    sizes, distinct = np.bincount(steps), places.size - _repeats(places)
    typical = np.median(sizes) if sizes.size else _MANY_SITES
    if typical >= min(_MANY_SITES, distinct / 2):
        return
    coarser = _best_separator(rows, used, places)
    if coarser and coarser.levels <= sizes.size / 2:
        remedy = f"by={coarser.name!r} keeps each place's rows apart in {coarser.levels:,} steps."
    elif typical < _FEW_SITES:
        remedy = "Use a coarser column, or join the steps' pairs with pool=."
    else:
        return
    names = listing(name_of(given) for given in by)
    warn(
        f"by={names} makes {sizes.size:,} steps of typically {typical:g} sites, too few for a "
        f"variogram. {remedy}"
    )


def doubt_strays(field: Field, sites: Sites, numbers: Integers | None) -> bool:
    """Warn if a few of the sites, or of those with ``numbers``, lie far from all the others."""
    numbers = np.arange(sites.size) if numbers is None else numbers
    numbers = numbers[sites.located()[numbers]]
    if numbers.size < 8:
        return False
    points = sites.take(numbers).cartesian()
    centre = np.partition(points, numbers.size // 2)[:, numbers.size // 2, None]
    radii = np.sqrt(((points - centre) ** 2).sum(axis=0))
    ordered = np.sort(radii)
    distinct = ordered[np.append(ordered[:-1] < ordered[1:], True)]
    outermost = distinct[-min(max(3, distinct.size // 20), distinct.size // 4) - 1 :]
    leaps = np.flatnonzero(outermost[1:] > 5 * outermost[:-1])
    strays = numbers[radii > outermost[leaps[0]]] if leaps.size else numbers[:0]
    if not 0 < strays.size <= numbers.size / 4:
        return False
    first = [axis[strays[0]] for axis in field.layout.flat()]
    labels = field.site_labels()
    warn(
        f"The {'site' if strays.size == 1 else 'sites'} at {labels.name or 'index'} "
        f"{listing(plain_labels(labels[strays]), most=5)} (x = {first[0]:.8g}, y = {first[1]:.8g}"
        f"{'' if strays.size == 1 else ' for the first'}) "
        f"{'lies' if strays.size == 1 else 'lie'} far from all others, and the default lags "
        "stretch to suit. Drop a row of totals, and correct or drop a wrong position; if it is "
        "right, pass max_lag=."
    )
    return True
