"""Moving windows as groups. Each window of a batch makes steps of its own on the batch's sites."""

import math
from dataclasses import replace

import numpy as np

from xvario._arrays import Array, Integers, Mask
from xvario._messages import Notes
from xvario._pipeline.blocks import Block
from xvario._pipeline.groups import Group, group_of, with_values
from xvario._pipeline.plan import Plan
from xvario._space.windows import Batch, Pending
from xvario.trends._kinds import Polynomial

#: The point engine runs its vectors along about so many steps.
_STEPS_AT_ONCE = 32
_VALUES_AT_ONCE = 500_000


class WindowGroups:
    """The groups of one clean block, of which each holds the steps of one window after another."""

    def __init__(self, plan: Plan, block: Block, dropped: Mask) -> None:
        assert plan.windows is not None
        self._plan, self._block, whole = plan, block, group_of(plan, None)
        self._min_sites = plan.windows.min_sites
        self._dropped = dropped if dropped.any() else None
        self._numbers = None if isinstance(whole.numbers, slice) else whole.numbers
        self._regions = plan.region_numbers() if plan.regions else None
        # Other trends look at how the sites are laid out, so each window must have only its own.
        self._alone = plan.trend is not None and not isinstance(plan.trend, Polynomial)
        # Points are batched alike in every chunk, so that they get the same sample of angles.
        together = _STEPS_AT_ONCE // math.prod(map(len, plan.steps.values()))
        self.pending: list[Pending] = (
            plan.windows.neighbourhoods(whole.sites, 1)
            if self._alone
            else plan.windows.batches(whole.sites, together, _VALUES_AT_ONCE // block.steps.size)
        )

    def open(self, pending: Pending) -> Batch:
        """Work a batch out, in the numbers of all the sites."""
        batch = pending()
        if self._numbers is not None:
            batch = batch._replace(numbers=self._numbers[batch.numbers])
        if self._regions is not None:
            batch = batch._replace(inside=batch.inside & (self._regions[batch.numbers] >= 0))
        if self._alone and batch.inside.any():
            box = group_of(self._plan, batch.numbers[batch.inside])
            inside = np.ones(box.sites.size, bool) if box.inside is None else box.inside
            batch = Batch(batch.windows, box.sites, np.asarray(box.numbers)[None], inside[None])
        return batch

    def count_dropped(self, batch: Batch) -> Integers | int:
        """Count the sites that lack something, as (steps, windows)."""
        if self._dropped is None:
            return 0
        dropped = self._dropped.take(batch.numbers, axis=2)
        return np.count_nonzero(dropped & batch.inside, axis=(1, 3))

    def group(self, batch: Batch, notes: Notes) -> Group | None:
        """Return the batch's values, transformed and less the trend, unless it has no sites."""
        if not batch.inside.any():
            return None
        block, masks = self._block, self._masks(batch)
        shape = len(masks), len(block.steps), masks.shape[1], block.steps.shape[1]

        def as_steps(array: Array) -> Array:
            """From (windows, steps, regions, pooled steps, sites), or what broadcasts to that."""
            if array.shape[:4] != shape:
                array = np.broadcast_to(array, (*shape, array.shape[4])).copy()
            return np.ascontiguousarray(array).reshape(shape[0] * shape[1], -1, array.shape[4])

        def gathered(array: Array) -> Array:
            return np.moveaxis(array.take(batch.numbers, axis=2), 2, 0)[:, :, None]

        inside = masks[:, None, :, None]
        own = replace(
            block,
            values=tuple(as_steps(np.where(inside, gathered(v), np.nan)) for v in block.values),
            weights=None if block.weights is None else as_steps(gathered(block.weights)),
            covariates=tuple(as_steps(gathered(each)) for each in block.covariates),
            steps=as_steps(block.steps[None, :, None, :, None])[..., 0],
        )
        size = batch.sites.size if batch.sites.gridded else batch.inside.sum(axis=1).max()
        group = Group(batch.sites, slice(None), window_size=int(size), notes=notes)
        group = with_values(group, self._plan, own)
        for trend in group.trends:
            unfitted = own.values[0][np.isnan(trend).all(axis=2)]
            if (np.count_nonzero(unfitted == unfitted, axis=1) >= self._min_sites).any():
                notes.add(
                    f"Some windows have too few sites to fit the trend {self._plan.trend}, and "
                    "are NaN. Choose a simpler trend or a larger radius."
                )
        return group

    def _masks(self, batch: Batch) -> Mask:
        """Return (windows, regions, sites). Each region in a window is pooled as a step is."""
        if self._regions is None:
            return batch.inside[:, None]
        regions = self._regions[batch.numbers]
        present = np.unique(np.broadcast_to(regions, batch.inside.shape)[batch.inside])
        return batch.inside[:, None] & (regions[:, None] == present[:, None])
