"""
Drill holes: from the nugget to a model in three dimensions
===========================================================

Bitumen was measured every 3 m down 280 holes in an oil sands deposit. The holes stand hundreds of
metres apart, so the two directions tell of very different scales.
"""

# %%
# The nugget, down the hole
# -------------------------
# The closest pairs lie within one hole. Each hole is a region, and the regions share their bins.

import matplotlib.pyplot as plt

import xvario

cores = xvario.datasets.oil_sands()
holes = cores.vario.variogram("bitumen", z=True, regions="hole", pool="region", lag=3, max_lag=45)
down = holes.vario.fit("spherical")
holes.vario.plot(model=down)

# %%
# Along the layers and across them
# --------------------------------
# Log bins hold both scales. A pair counts as horizontal only if its heights differ by a metre at
# most. The vertical points fall again at the longest lags, which pair the lean top of the deposit
# with its lean base.
#
# Along the layers the curve gets only half as high as across them. One structure cannot show that,
# so each of two has its own vertical ratio.

both = cores.vario.variogram("bitumen", z=True, dips=[0, 90], vertical_bandwidth=1, bins="log")
fixed = {"nugget": down["nugget"].item()}
fit = both.vario.fit("spherical + spherical", anisotropy="each", fixed=fixed)
both.vario.plot(model=fit)

# %%
# The model at work
# -----------------
# Each sample is predicted from its 24 best neighbours. The median of z² is what it should be,
# 0.455. The mean is well above 1, so large errors are more common than in a Gaussian field.

check = cores.vario.cross_validate("bitumen", model=fit, z=True, neighbors=24)
print(check[["rmse", "mean_squared_z", "median_squared_z"]].to_pandas().round(2))

# %%
# This R code hands the model to gstat.

print(fit.vario.model().to_gstat())
plt.show()
