"""
Space-time models of air quality
================================

Reproduce the comparison of models in Gräler, Pebesma and Heuvelink (2016). The data are daily
PM10 at 69 rural stations in Germany in 2005.
"""

# %%
# The variogram
# -------------
# These are the paper's bins: 15 lags and the pairs at one station, for time lags of 0 to 6 days.

import matplotlib.pyplot as plt
import pandas as pd

import xvario

variogram = xvario.datasets.pm10_germany().vario.space_time_variogram(
    "pm10", lag=22.055, max_lag=330.825, max_time_lag="6 days", units="km"
)
variogram.vario.plot(style="heatmap")

# %%
# The paper's table
# -----------------
# The paper weighs each bin by its pairs over its squared distance, counting a day as 117.3 km,
# and reports the mean weighted squared error. It holds the Matérn's smoothness at 0.6. None of
# these fits needs start values.

published = {
    "separable(exponential, spherical)": 6.82,
    "product_sum(exponential, spherical)": 6.91,
    "metric(matern)": 10.05,
    "sum_metric(spherical, exponential, spherical)": 3.31,
}
fits = [
    variogram.vario.fit(
        name, weighting="gstat", fixed={"joint_nu": 0.6} if "matern" in name else None
    )
    for name in published
]
bins = (variogram["pairs"] > 0).sum().item()
errors = [fit["loss"].item() / bins for fit in fits]
print(f"One day weighs as {fits[0]['weighting_speed']:.1f} km.")
print(pd.DataFrame({"paper": pd.Series(published), "xvario": errors}).round(2))

# %%
# Three errors are the paper's. That of the product-sum model is lower: the search ends at a very
# large ``k`` and a space part with almost no sill, which is a separable model plus a part in time
# alone.
#
# The best model
# --------------
# Only the sum-metric model follows the quick rise over the first 70 km at every time lag.

best = fits[-1]
variogram.vario.plot(model=best)

# %%
# The margins are the pairs of one day, and the pairs of one station.

variogram.vario.plot(style="margins", model=best)

# %%
# The model can be called, or handed to gstat's ``krigeST``, with coordinates in km.

model = best.vario.model()
print(model(100, time_lag="2 days"))
print(model.to_gstat())
plt.show()
