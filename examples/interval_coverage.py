"""
Do the intervals hold the truth?
================================

Fields are drawn from a known model at 120 sites, and each is fitted as if it were data. A 95 %
interval for the range should then hold the true range for 95 % of them.

This page draws a few fields, so its shares are rough. The figures in :doc:`/uncertainty` come from
``FIELDS=500 python examples/interval_coverage.py``.
"""

# %%
# Fields with a known range
# -------------------------
# The fields are the steps of one array, so each call below fits them all. Some fits find no sill,
# which is part of the answer.

import os
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr

import xvario
from xvario.models import Exponential, Nugget

warnings.filterwarnings("ignore", ".*fits are not ok", xvario.VarioWarning)

count, true_range = int(os.environ.get("FIELDS", "12")), 300
random = np.random.default_rng(0)
x, y = random.uniform(0, 1000, (2, 120))
truth = Nugget(0.1) + Exponential(0.9, true_range)
root = np.linalg.cholesky(truth.covariance(np.hypot(x - x[:, None], y - y[:, None])))
fields = xr.DataArray(
    random.standard_normal((count, x.size)) @ root.T,
    dims=("field", "site"),
    coords={"x": ("site", x, {"units": "m"}), "y": ("site", y, {"units": "m"})},
)

# %%
# Two kinds of interval
# ---------------------
# The likelihood gives profile intervals. Least squares gets its intervals from an envelope, whose
# simulations are drawn from the fit and then fitted again.

least_squares = fields.vario.variogram().vario.fit("exponential")
fits = {
    "REML": fields.vario.fit_likelihood(model="exponential"),
    "Least squares": fields.vario.envelope(model=least_squares).vario.fit("exponential"),
}


def scores(fit):
    error = np.abs(np.log(fit["range"] / true_range))
    return {
        "holds the truth, %": 100 * fit.holds.mean().item(),
        "lies above it, %": 100 * (fit.range_lower > true_range).mean().item(),
        "has no upper end, %": 100 * np.isinf(fit.range_upper).mean().item(),
        "median error, factor": np.exp(error.median()).item(),
        "within a factor of 2, %": 100 * (error < np.log(2)).mean().item(),
    }


for fit in fits.values():
    fit["holds"] = (fit.range_lower <= true_range) & (true_range <= fit.range_upper)
print(pd.DataFrame({name: scores(fit) for name, fit in fits.items()}).round(2))

# %%
# The intervals, in order of their estimates
# ------------------------------------------
# Those that miss the true range are orange. A bar that leaves the panel has no end on that side.

figure, axes = plt.subplots(1, 2, figsize=(9, 4), sharey=True, layout="constrained")
for ax, (name, fit) in zip(axes, fits.items(), strict=True):
    ranked, order = fit.sortby("range"), np.arange(count)
    colours = np.where(ranked.holds, "#0072B2", "#D55E00")
    ax.vlines(order, ranked.range_lower.clip(1), ranked.range_upper.clip(max=1e6), colours)
    ax.scatter(order, ranked["range"], 12, "black", zorder=3)
    ax.axhline(true_range, color="grey", linestyle="--")
    ax.set(title=name, xlabel="Field", xticks=[], yscale="log", ylim=(20, 20_000))
axes[0].set_ylabel("Range (m)")
plt.show()
