"""
Local sill against local mean
=============================

Moving windows over Walker Lake (Isaaks and Srivastava 1989) show where the field is rough, and that
it is roughest where its values are high.
"""

# %%
# A variogram in each window
# --------------------------
# U is known in all 78,000 cells. Each window has its own linear trend removed. Grey ones reach no
# sill.

import warnings

import matplotlib.pyplot as plt
import numpy as np

import xvario

warnings.filterwarnings("ignore", ".* fits are not ok")  # The maps show which.

walker = xvario.datasets.walker_lake_grid()
local = walker.vario.moving_variogram("U", radius=30, trend="linear")
fit = local.vario.fit("spherical")

figure, axes = plt.subplots(1, 2, figsize=(9.5, 4.2), layout="constrained")
local["local_mean"].vario.plot(ax=axes[0])
fit[["sill", "status"]].vario.plot(ax=axes[1])

# %%
# The proportional effect
# -----------------------
# The two maps are much alike. Neighbouring windows share most of their cells, so the dots are not
# independent, and the line has no honest standard error.

windows = fit.assign(mean=local["local_mean"]).to_dataframe().query("status == 'ok'")
exponent, intercept = np.polyfit(np.log(windows["mean"]), np.log(windows["sill"]), 1)
ends = windows["mean"].agg(["min", "max"])

figure, ax = plt.subplots(layout="constrained")
ax.loglog(windows["mean"], windows["sill"], ".", label="windows")
ax.loglog(ends, np.exp(intercept) * ends**exponent, "k", label=f"sill ∝ mean$^{{{exponent:.1f}}}$")
ax.set(xlabel="Local mean of U", ylabel="Local sill")
ax.legend()
plt.show()
