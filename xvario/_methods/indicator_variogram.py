"""The variograms of indicators: of being at most a threshold, or of being in a category."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array, Floats
from xvario._checks import as_list, is_list, number, require_memory
from xvario._fields.labels import with_codes
from xvario._fields.selection import Data
from xvario._fields.values import is_lazy
from xvario._messages import Notes, listing
from xvario._methods.context import context
from xvario._methods.results import Result, described
from xvario._methods.variogram import VariogramAndMeanJob, panel_for
from xvario._pipeline.jobs import Arrays
from xvario._pipeline.options import Options
from xvario._pipeline.study import Study
from xvario._pipeline.transforms import Indicators
from xvario._space.binning import Bins
from xvario.estimators._panel import Panel

_MOST_INDICATORS = 100
Thresholds = float | Sequence[float] | str | None


class IndicatorJob(VariogramAndMeanJob):
    """If the thresholds are ``unchecked``, as on lazy values, it warns of one beyond them all."""

    def __init__(self, bins: Bins, panel: Panel, unchecked: bool) -> None:
        super().__init__(bins, panel)
        self._unchecked, self.needs_every_site = unchecked, "an indicator's proportion"

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        arrays = super().finish(arrays, notes)
        proportion = arrays.pop("mean").clip(0, 1)
        if self._unchecked and np.isin(proportion.round(12), (0, 1)).all(axis=1).any():
            notes.add(
                "A threshold lies beyond all the values of some steps, whose semivariance is then "
                "0. See 'proportion', and check the unit of thresholds=."
            )
        return arrays | {"proportion": proportion}


def indicator_variogram(data: Data, options: Options, thresholds: Thresholds) -> xr.Dataset:
    thresholds = _plain(thresholds)
    data, selection, categories = with_codes(data, options.selection)
    study = Study(data, replace(options, selection=selection))
    flagged = all("flag_values" in each.attrs for each in study.field.values)
    asks_for_categories = isinstance(thresholds, str) and thresholds == "categories"
    if asks_for_categories or (thresholds is None and (flagged or categories is not None)):
        indicators, labels = _of_categories(study, categories)
    elif categories is not None:
        raise TypeError(
            f"The variable holds text or categories, such as {listing(categories, 3)}, which take "
            "no thresholds=. Leave them out; or if it should hold numbers, convert it with "
            "pandas.to_numeric."
        )
    else:
        indicators, labels = _at_thresholds(study, thresholds)
    study.take_indicators(indicators, xr.DataArray(labels))
    panel, bins = panel_for(study), study.lag_bins()
    result = Result(study, "indicator_variogram", bins, panel)
    unchecked = thresholds is not None and not indicators.categorical and _is_lazy(study)
    arrays = study.run(IndicatorJob(bins, panel, unchecked).beside(context(study, bins)))
    result.add_variogram(arrays)
    result.add("proportion", arrays["proportion"], ["region"], "1")
    # With this, a fit is not taken for a model of the values themselves.
    result.attrs["transform"] = "indicator"
    dataset = result.finish(arrays)
    is_single = labels.dims == ("threshold",) and thresholds is not None and not is_list(thresholds)
    return dataset.squeeze("threshold") if is_single else dataset


def _of_categories(study: Study, categories: Array | None) -> tuple[Indicators, xr.Variable]:
    """The values are codes for the ``categories``; without any, each distinct number is one."""
    if categories is None:
        levels = np.unique(np.concatenate([*map(_distinct, study.field.values)]))
        categories = levels.astype(int) if (levels % 1 == 0).all() else levels
    else:
        levels = np.arange(categories.size)
    if levels.size > _MOST_INDICATORS:
        raise ValueError(
            f"The variable has {levels.size:,} categories, such as {listing(categories[:3])}, and "
            f"the limit is {_MOST_INDICATORS}. Merge the rare ones; or if they are measurements, "
            "convert them to numbers and give thresholds=."
        )
    if levels.size < 2:
        held = f"only {listing(categories)}" if levels.size else "no value"
        raise ValueError(f"The variable holds {held}, so no indicator varies. Check the selection.")
    return Indicators(levels.astype(float), True), described("category", "category", categories)


def _at_thresholds(study: Study, given: Thresholds) -> tuple[Indicators, xr.Variable]:
    levels = _quartiles(study) if given is None else _checked(given)
    indicators, values = Indicators(levels, False), study.field.values
    for name, each in zip(study.field.names, values, strict=True) if not _is_lazy(study) else ():
        _require_both_sides(indicators, _finite(each), name)
    units = {each.attrs.get("units") for each in values}
    labels = described("threshold", "threshold", levels, units.pop() if len(units) == 1 else None)
    return indicators, labels


def _checked(given: Thresholds) -> Floats:
    wanted, lowest = "finite numbers, or 'categories'", -np.finfo(float).max
    levels = [number(each, "thresholds", wanted, lowest) for each in as_list(given)]
    if not 0 < len(set(levels)) == len(levels) <= _MOST_INDICATORS:
        raise ValueError(
            f"thresholds= is empty, repeats a number or has over {_MOST_INDICATORS}. Give each "
            "threshold once."
        )
    return np.array(levels)


def _plain(given: Thresholds) -> Thresholds:
    """Turn a range or an array, such as ``quantile`` returns, into a number or a list."""
    is_array = isinstance(given, pd.Series | xr.DataArray | np.ndarray | range)
    return np.asarray(given).tolist() if is_array else given


def _quartiles(study: Study) -> Floats:
    """The quartiles that differ, and that some value exceeds."""
    (values, *others), limit = study.field.values, study.plan.memory_limit
    if others:
        raise ValueError(
            "The variables would each have their own quartiles. Give thresholds= for them all, or "
            "take them one by one."
        )
    if values.chunks:
        require_memory(2 * values.nbytes, limit, "Finding the quartiles", "Give thresholds=.")
    finite = _finite(values).astype(float)
    if not finite.size:
        raise ValueError(
            "All values are missing. Choose another variable, or check its fill value."
        )
    quartiles = np.unique(np.quantile(finite, [0.25, 0.5, 0.75]))
    if quartiles[0] == finite.max():
        raise ValueError(
            f"Every quartile is the greatest value, {finite.max():g}, so none divides the values. "
            "Give thresholds= below it."
        )
    return quartiles[quartiles < finite.max()]


def _require_both_sides(indicators: Indicators, finite: Array, name: Hashable) -> None:
    if not finite.size:
        return
    levels, least, most = indicators.rounded(finite.dtype), float(finite.min()), float(finite.max())
    if (beyond := indicators.levels[(levels < least) | (levels >= most)]).size:
        subject = "The values" if name is None else f"The values of {name!r}"
        raise ValueError(
            f"{subject} run from {least:g} to {most:g}, so all are on one side of the threshold "
            f"{beyond[0]:g}. Give thresholds= from the least value to below the greatest."
        )


def _is_lazy(study: Study) -> bool:
    return any(map(is_lazy, study.field.values))


def _finite(values: xr.Variable) -> Array:
    array = values.values
    return array[np.isfinite(array)]


def _distinct(values: xr.Variable) -> Floats:
    """The distinct finite values. Lazy ones are read a chunk at a time."""
    distinct = np.asarray(np.unique(values.data), float)
    return distinct[np.isfinite(distinct)]
