"""
What one outlier does to six estimators
=======================================

The simulation study of Gunst and Hartfield (1996): Gaussian fields with a known variogram, in
which one value is replaced. The simulations run along a dimension, so one call estimates them all.

This page draws 30 fields, so its figures are rough. ``FIELDS=200 python examples/outlier_study.py``
runs the whole study.
"""

# %%
# The fields
# ----------
# The model is spherical, with nugget 2 and sill 12. Each field comes in six cases: clean;
# with one site set to 25 or 50, in a tenth of the fields or in all; and clean but skewed, by
# squaring the values and bringing them back to the same mean and variance.

import os

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from xvario.models import Nugget, Spherical

FIELDS, NUGGET, SILL = int(os.environ.get("FIELDS", "30")), 2, 12
ESTIMATORS = ["classical", "cressie_hawkins", "trimmed", "pretest", "pretest_pairs", "biweight"]
random = np.random.default_rng(1996)


def simulate(covariance, outlier):
    clean = random.multivariate_normal(
        np.zeros(len(covariance)), covariance, FIELDS, method="cholesky"
    )
    cases = {"clean": clean}
    for value in (25, 50):
        for chance, word in ((0.1, "sometimes"), (1, "always")):
            cases[f"{value} {word}"] = spoilt = clean.copy()
            spoilt[random.random(FIELDS) < chance, outlier] = value
    cases["skewed"] = (clean**2 - SILL) / np.sqrt(2 * SILL)
    return xr.DataArray(
        list(cases.values()), dims=("case", "field", "site"), coords={"case": list(cases)}
    )


# %%
# The truth in a bin is the mean over its pairs. Squaring the values squares their correlation.


def study(x, y, model_range, outlier, max_lag):
    places = np.column_stack([x, y])
    distance = cdist(places, places)
    covariance = (Nugget(NUGGET) + Spherical(SILL - NUGGET, model_range)).covariance(distance)
    fields = simulate(covariance, outlier).assign_coords(x=("site", x), y=("site", y))
    result = fields.vario.variogram(
        lag=1, max_lag=max_lag, estimator=ESTIMATORS, distance="projected"
    )

    def truth(covariance):
        means = [covariance[np.ceil(distance) == lag].mean() for lag in result["lag_upper"].values]
        return SILL - xr.DataArray(means, dims="lag")

    skewed = result["case"] == "skewed"
    return result.assign(truth=xr.where(skewed, truth(covariance**2 / SILL), truth(covariance)))


# %%
# A transect of 100 sites has range 10 and the outlier at site 20. A grid of 10 × 10 has range 4
# and the outlier at the centre.

row, column = np.divmod(np.arange(100), 10)
studies = {
    "Transect": study(np.arange(1, 101), np.zeros(100), model_range=10, outlier=19, max_lag=15),
    "Grid": study(column, row, model_range=4, outlier=44, max_lag=6),
}

# %%
# The worst case
# --------------
# With a 50 in every transect, the classical estimate is nearly four times the truth.

worst = studies["Transect"].sel(case="50 always")
figure, axes = plt.subplots(2, 3, figsize=(9, 5.5), sharex=True, sharey=True, layout="constrained")
for ax, name in zip(axes.flat, ESTIMATORS, strict=True):
    lags, estimates = worst["lag_upper"], worst["semivariance"].sel(estimator=name)
    low, high = estimates.quantile([0.05, 0.95], "field")
    ax.fill_between(lags, low, high, color="#0072B2", alpha=0.2, lw=0, label="90 % of the fields")
    ax.plot(lags, estimates.mean("field"), color="#0072B2", label="mean")
    ax.plot(lags, worst["truth"], "k--", linewidth=1, label="truth")
    ax.set(title=name, xlabel="Lag", ylabel="Semivariance", xticks=[0, 5, 10, 15], ylim=(0, 60))
    ax.label_outer()
axes[0, -1].legend(frameon=False)

# %%
# Bias and spread in every case
# -----------------------------
# Each field's estimate is summed over the lags and divided by the truth. The table gives the mean
# bias in per cent.

ratios = {
    name: result["semivariance"].sum("lag") / result["truth"].sum("lag")
    for name, result in studies.items()
}
for name, ratio in ratios.items():
    bias = 100 * (ratio.mean("field") - 1)
    print(f"{name}\n{bias.to_pandas().round().astype(int).to_string()}\n")

# %%
# The pretests and the biweight stay near the truth whatever the outlier, and trimming runs low.
# On clean skewed data only the classical estimator is unbiased: all the robust ones take the long
# tail for outliers.

figure, axes = plt.subplots(2, 6, figsize=(11, 5), sharex=True, sharey=True, layout="constrained")
for panels, (name, ratio) in zip(axes, ratios.items(), strict=True):
    for ax, case in zip(panels, ratio["case"].values, strict=True):
        low, high = ratio.sel(case=case).quantile([0.05, 0.95], "field")
        ax.axvline(1, color="0.6", linewidth=0.8)
        ax.hlines(ESTIMATORS, low, high, color="#0072B2")
        ax.plot(ratio.sel(case=case).mean("field"), ESTIMATORS, "o", color="#0072B2")
        ax.set_title(f"{name}\n{case}", fontsize="medium")
ax.set_xscale("log")
ax.set_xticks([0.25, 1, 4], ["¼", "1", "4"])
ax.minorticks_off()
ax.invert_yaxis()
figure.supxlabel("Estimate over truth: the mean, and 90 % of the fields", fontsize="medium")
plt.show()
