"""
Several variables and several models
====================================

Lists make dimensions, and the plot spreads those over panels and curves. The data are heavy metals
in the topsoil of the Meuse's flood plain.
"""

# %%
# A panel for each variable
# -------------------------
# Each panel has the curves of three models. ``col_wrap`` sets the length of a row.

import matplotlib.pyplot as plt

import xvario

soil = xvario.datasets.meuse()
lags = {"transform": "log", "lag": 100, "max_lag": 1500}
variograms = soil.vario.variogram(["cadmium", "copper", "lead", "zinc"], **lags)
fits = variograms.vario.fit(["spherical", "exponential", "gaussian"])
variograms.vario.plot(model=fits, col_wrap=2)

# %%
# One model for all variables
# ---------------------------
# A list gives the cross-variogram of every pair. The metals fall as the ground rises, so those with
# the elevation are negative. All the curves share their range.

matrix = soil.vario.cross_variogram(["zinc", "copper", "elev"], **lags)
fit = matrix.vario.fit("spherical")
matrix.vario.plot(model=fit)

# %%
# The model is valid for cokriging, and this R code hands it to gstat.

print(fit.vario.model().to_gstat("soil"))

# %%
# Indicators
# ----------
# Is the zinc at most 200 ppm, or at most 500? Each question has a variogram of its own.

indicators = soil.vario.indicator_variogram("zinc", thresholds=[200, 500], lag=100, max_lag=1500)
indicators.vario.plot(model=indicators.vario.fit())

# %%
# Covariance and correlation
# --------------------------

covariogram = soil.vario.covariogram("zinc", **lags)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
covariogram.vario.plot(ax=left)
covariogram.vario.plot(style="correlation", ax=right)
plt.show()
