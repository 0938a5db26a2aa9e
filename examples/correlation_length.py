"""
The correlation length of the sea surface
=========================================

A map of the range of sea surface temperature, from windows that cross the seam and the poles.
"""

# %%
# Windows on the globe
# --------------------
# One day on a grid of 2°. A quadratic trend in each window takes out the fall from the equator to
# the poles; a linear one leaves many more windows without a sill. Cells are weighted by area, and
# windows with fewer than 80 cells of sea are left out.

import warnings

import geopandas as gpd
import matplotlib.pyplot as plt

import xvario

warnings.filterwarnings("ignore", ".* fits are not ok")  # The maps show which.

sst = xvario.datasets.sea_surface_temperature()["sst"].squeeze(drop=True)
local = sst.vario.moving_variogram(
    radius="1500 km", spacing="800 km", lag=250, trend="quadratic", weights="area", min_sites=80
)

# %%
# Range and sill
# --------------
# The sea is smooth at this scale, so the model is Gaussian. The ranges are those of what the
# trend leaves, and would be longer in larger windows. The sill is highest along the Gulf Stream.

fit = local.vario.fit("gaussian")
axes = fit[["range", "sill", "status"]].vario.plot(figsize=(8, 7.5))
for ax in axes:
    ax.contour(sst["lon"], sst["lat"], sst.isnull(), [0.5], colors="black", linewidths=0.6)

# %%
# Three windows
# -------------
# ``at=`` puts windows at places of your choice. Look at some curves before you trust a map of fits.

names = ["Gulf Stream", "Equatorial Pacific", "Southern Ocean"]
places = gpd.GeoSeries.from_xy([-55, -130, 90], [40, 0, -52], index=names, crs=4326)
three = sst.vario.moving_variogram(
    radius="1500 km", at=places, lag=250, trend="quadratic", weights="area"
)
three.vario.plot(model=three.vario.fit("gaussian"))
plt.show()
