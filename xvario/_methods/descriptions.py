"""What results say about themselves: their format, and their variables' names and units."""

import re

import xarray as xr

from xvario._pipeline.transforms import Transform

LONG_NAMES = {
    "kind": "kind of result",
    "metric": "how lengths are measured",
    "radius": "mean radius of the globe",
    "variable": "variable",
    "other_variable": "other variable",
    "threshold": "threshold",
    "category": "category",
    "proportion": "mean of the indicator",
    "estimator": "estimator",
    "region": "region",
    "units": "unit of the semivariance",
    "lag": "lag",
    "lag_lower": "lower edge of the lag bin, excluded",
    "lag_upper": "upper edge of the lag bin, included",
    "lag_x": "lag east",
    "lag_y": "lag north",
    "direction": "direction, clockwise from north",
    "dip": "dip, below the horizontal",
    "dimensions": "number of dimensions in which lengths are measured",
    "time_lag": "time lag",
    "time_distance": "time between the values of a pair",
    "semivariance": "semivariance",
    "pairs": "number of pairs",
    "pairs_total": "number of pairs, drawn or not",
    "distance": "distance",
    "mean_azimuth": "mean azimuth of the pairs, clockwise from north",
    "azimuth_spread": "standard deviation of the pairs' azimuths",
    "mean_dip": "mean angle of the pairs from the horizontal",
    "dip_spread": "standard deviation of the pairs' dips",
    "variance": "variance of the values",
    "length_units": "unit of length",
    "sites": "number of sites used",
    "sites_dropped": "number of sites without a value, place, weight or covariate",
    "sites_outside": "number of sites with a value outside every region",
    "regional_semivariance": "semivariance of the region",
    "regional_pairs": "number of pairs in the region",
    "regional_mean": "mean of the region",
    "covariance": "covariance",
    "correlation": "correlation",
    "lower": "lower limit of the shuffled semivariances",
    "upper": "upper limit of the shuffled semivariances",
    "simulated": "semivariance of a simulated field",
    "simulation": "simulation",
    "variogram_model": "model asked for",
    "observed": "observed value",
    "predicted": "value predicted from the other sites",
    "error": "observed less predicted",
    "standard_error": "standard error of the prediction",
    "z_score": "error over its standard error",
    "mean_error": "mean error",
    "rmse": "root mean squared error",
    "mean_squared_z": "mean of the squared z-scores",
    "median_squared_z": "median of the squared z-scores",
    "status": "status",
    "term": "term of the mean",
    "quantile": "quantile",
    "root_difference": "square root of the absolute difference",
    "azimuth": "azimuth, clockwise from north",
    "plunge": "angle below the horizontal, towards the azimuth",
    "tail_site": "site at the tail",
    "head_site": "site at the head",
    "tail_x": "x of the tail",
    "tail_y": "y of the tail",
    "tail_z": "z of the tail",
    "head_x": "x of the head",
    "head_y": "y of the head",
    "head_z": "z of the head",
    "site": "site",
    "site_x": "x of the site",
    "site_y": "y of the site",
    "site_z": "z of the site",
    "site_pairs": "number of pairs that hold the site",
    "change": "semivariance less that without the site",
    "influence": "influence function",
    "weight": "mean biweight weight of the site's pairs",
    "t": "robust t",
    "outlier": "outlier",
    "trend": "trend",
    "residual": "residual",
    "local_mean": "local mean",
    "local_std": "local standard deviation",
    "exponent": "slope of log variance on log mean",
    "x": "x of the window's centre",
    "y": "y of the window's centre",
    "spatial_ref": "coordinate reference system",
    "window": "window",
    "window_radius": "radius of the windows",
    "window_x": "x of the window's centre",
    "window_y": "y of the window's centre",
}
#: What a result records of the angles of each bin's pairs.
RECORDED = ("mean_azimuth", "azimuth_spread", "mean_dip", "dip_spread")
#: The version of the result format, as it is written and as it is read.
FORMAT = 1


def value_units(
    values: xr.Variable, transform: Transform | None, power: float | None
) -> str | None:
    """A power of the unit of the transformed values, written as UDUNITS reads it.

    >>> value_units(xr.Variable("site", [1.0], {"units": "m s-1"}), None, 2)
    '(m s-1)^2'
    """
    units, name = str(values.attrs.get("units") or ""), transform and transform.name
    if power is None:
        return None
    if power == 0 or name == "normal_score" or (units == "1" and not name):
        return "1"
    if not units or name not in (None, "sqrt"):
        return None
    power = power / 2 if name else power
    return units if power == 1 else f"{grouped(units)}^{power:g}"


def grouped(units: str) -> str:
    return units if re.fullmatch(r"[^\W\d]+", units) else f"({units})"
