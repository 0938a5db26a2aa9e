"""Covariance and correlation by lag, about each bin's own tail and head means."""

import numpy as np
import xarray as xr

from xvario._engines import terms
from xvario._messages import Notes
from xvario._methods.results import Result
from xvario._methods.variogram import TableJob
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays
from xvario._pipeline.study import Study
from xvario.estimators._scores import median_along_sites
from xvario.estimators._summed import term_means

_TERMS = terms.PAIR_PRODUCT, terms.TAIL, terms.HEAD, terms.TAIL_SQUARE, terms.HEAD_SQUARE
#: A variance this small beside the mean square is rounding.
_NO_VARIANCE = 1e-12


class CovariogramJob(TableJob):
    # The products are taken about one centre, or a large mean would drown them.
    needs_whole_pool = needs_whole_grid = "a covariogram"
    polynomial = True

    def start(self, group: Group) -> Arrays:
        values = group.values[0]
        centred = values - median_along_sites(values.reshape(len(values), 1, -1))
        pairs = group.pairs(self.bins, centred)
        return {"tables": pairs.by_draw(lambda drawn: drawn.with_total(drawn.sums(_TERMS)))}

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        sums, arrays = arrays["tables"][..., :-1, :], super().finish(arrays, notes)
        with np.errstate(invalid="ignore", divide="ignore"):
            product, tail, head, tail_square, head_square = term_means(sums)
            rounding = _NO_VARIANCE * (tail_square + head_square)
            variances = np.stack([tail_square - tail**2, head_square - head**2])
            spread = np.sqrt(np.where(variances > rounding, variances, np.nan)).prod(axis=0)
        covariance = product - tail * head
        correlation = np.clip(covariance / spread, -1, 1)
        return arrays | {"covariance": covariance, "correlation": correlation}


def covariogram(study: Study) -> xr.Dataset:
    bins = study.lag_bins()
    result = Result(study, "covariogram", bins)
    arrays = study.run(CovariogramJob(bins, rows=terms.FIRST_TERM + len(_TERMS) + 1))
    result.add("covariance", arrays["covariance"], ["region"], result.units_for([2]), binned=True)
    result.add("correlation", arrays["correlation"], ["region"], "1", binned=True)
    result.add_pairs_and_distance(arrays, ["region"])
    return result.finish(arrays)
