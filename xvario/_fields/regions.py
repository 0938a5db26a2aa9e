"""The regions of a field, from polygons or from labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xvario._arrays import Array, Integers
from xvario._fields.field import Field, plain_labels
from xvario._fields.labels import merged_codes, warn_of_lookalikes
from xvario._fields.polygons import assign_polygons
from xvario._fields.selection import Selection
from xvario._messages import warn


@dataclass(frozen=True, eq=False)
class Regions:
    """The labels of the regions, and which of them each site is in."""

    labels: Array
    #: For each site, the number of its label, or -1.
    numbers: Integers

    def members(self) -> list[Integers]:
        """Return the sites of each region."""
        inside = np.flatnonzero(self.numbers >= 0)
        order = inside[np.argsort(self.numbers[inside], kind="stable")]
        sizes = np.bincount(self.numbers[inside], minlength=self.labels.size)
        return np.split(order, np.cumsum(sizes)[:-1])


def find_regions(field: Field, selection: Selection) -> Regions | None:
    """Assign the sites to polygons, or group them by a column or variable of labels."""
    if selection.regions is None:
        return None
    if selection.has_polygons:
        return _from_polygons(selection.regions, field)
    labels = field.labels(selection.regions, "regions")
    warn_of_lookalikes(labels, "regions")
    try:
        numbers, distinct = pd.factorize(labels, sort=True)
    except TypeError:
        numbers, distinct = pd.factorize(labels)
    if not len(distinct):
        raise ValueError("Every label in regions= is missing. Give labels, or polygons.")
    if distinct.dtype.kind == "f" and (distinct % 1).to_numpy().any() and not merged_codes(labels):
        warn(
            f"The labels in regions= are not all whole numbers, and make {len(distinct):,} "
            "regions. If they were interpolated, take the nearest instead."
        )
    return Regions(plain_labels(distinct), numbers.astype(np.min_scalar_type(-len(distinct) - 1)))


def _from_polygons(polygons: object, field: Field) -> Regions:
    labels, numbers = assign_polygons(polygons, field.layout.plan)
    numbers = np.tile(numbers, field.layout.size // numbers.size) if field.layout.z else numbers
    # On a grid, cells outside are the rule: the sea around countries.
    if not field.layout.gridded:
        outside = np.count_nonzero((numbers < 0) & np.isfinite(np.add(*field.layout.flat())))
        if outside:
            warn(
                f"{outside:,} of {numbers.size:,} sites lie outside every region, and are left "
                "out. If that is a surprise, check the CRSs of both."
            )
    return Regions(plain_labels(labels), numbers)
