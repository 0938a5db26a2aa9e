"""
Do the regions differ?
======================

Regions often seem to have variograms of their own. This study asks how much of that is the
proportional effect, how much is chance, and whether one model will do. The data are 600 of the
cells of V at Walker Lake (Isaaks and Srivastava 1989), drawn at random.
"""

# %%
# Four quarters
# -------------
# Their variograms differ, mostly in height.

import geopandas as gpd
import matplotlib.pyplot as plt
import shapely

import xvario

cells = (
    xvario.datasets.walker_lake_grid()["V"].to_dataframe().reset_index().sample(600, random_state=0)
)
samples = gpd.GeoDataFrame(cells["V"], geometry=gpd.points_from_xy(cells["x"], cells["y"]))
quarters = gpd.GeoSeries(
    {
        "south-west": shapely.box(0, 0, 130.5, 150.5),
        "south-east": shapely.box(130.5, 0, 261, 150.5),
        "north-west": shapely.box(0, 150.5, 130.5, 301),
        "north-east": shapely.box(130.5, 150.5, 261, 301),
    }
)
where, lags = {"regions": quarters, "units": "m"}, {"lag": 8, "max_lag": 80}
samples.vario.variogram("V", **where, **lags).vario.plot(hue="region")

# %%
# The proportional effect
# -----------------------
# The variance grows with the mean, with an exponent between 1 and 2.

effect = samples.vario.proportional_effect("V", window=40, units="m")
effect.vario.plot()

# %%
# Relative variograms
# -------------------
# Dividing each quarter's variogram by its mean brings three of them together. The north-west
# stays apart.

samples.vario.local_relative("V", exponent=1, **where, **lags).vario.plot()

# %%
# Ranges, with intervals
# ----------------------
# A square root takes out much of the effect, and allows for the zeros that a logarithm would not.
# The estimates run from 33 to 79 m, but only the south-east's interval lies clear of the others.
# The north-west stands out by its small nugget.

options = {"transform": "sqrt", **where}
apart = samples.vario.fit_likelihood("V", model="spherical", **options)
ranges = apart[["range", "range_lower", "range_upper"]].reset_coords(drop=True)
print(ranges.to_pandas().round())
apart.vario.plot()

# %%
# Will one model do?
# ------------------
# Pooling fits one model to all quarters, each with its own mean. Separate fits have four times the
# parameters, and the AIC charges for them. They still win by 44, so the quarters do differ. Yet one
# model predicts within 2 % as well, and would do for a map.

pooled = samples.vario.fit_likelihood("V", model="spherical", pool="region", **options)
print(f"AIC of four models: {apart.aic.sum():.1f}; of one: {pooled.aic:.1f}")
for name, fit in {"four models": apart, "one model": pooled}.items():
    check = samples.vario.cross_validate("V", model=fit, pool="region", **options)
    print(f"{name}: RMSE {check.rmse:.2f}, mean z² {check.mean_squared_z:.2f}")
plt.show()
