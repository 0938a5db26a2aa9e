"""Readers of the files in ``data``."""

import gzip
import io
from importlib.resources import files

import geopandas as gpd
import pandas as pd
import xarray as xr


def walker_lake() -> gpd.GeoDataFrame:
    """470 samples from Walker Lake, Nevada: skewed, and clustered where the values are high.

    ``V`` is known everywhere and ``U`` at 275 sites; ``T`` is a type, 1 or 2. Coordinates are
    local metres, with no CRS.

    From Isaaks and Srivastava (1989), by way of the R package gstat (GPL-2.0-or-later).

    >>> import xvario
    >>> samples = xvario.datasets.walker_lake()
    >>> len(samples), int(samples["U"].count())
    (470, 275)
    """
    return _read_points("walker_lake.csv")


def walker_lake_grid() -> xr.Dataset:
    """``V`` and ``U`` in all 78,000 cells of the area that :func:`walker_lake` samples.

    From Isaaks and Srivastava (1989), by way of the R package gstat (GPL-2.0-or-later).

    >>> import xvario
    >>> dict(xvario.datasets.walker_lake_grid().sizes)
    {'y': 300, 'x': 260}
    """
    table = pd.read_csv(_open("walker_lake_exhaustive.csv.gz"), index_col=["y", "x"])
    grid = table.sort_index().to_xarray()
    return grid.assign_coords({axis: grid[axis].assign_attrs(units="m") for axis in ("y", "x")})


def meuse() -> gpd.GeoDataFrame:
    """Heavy metals, in ppm, in 155 topsoil samples from a flood plain of the Meuse.

    ``cadmium``, ``copper``, ``lead`` and ``zinc`` fall with ``dist``, the scaled distance to the
    river. Coordinates are metres on the Dutch national grid.

    From Burrough and McDonnell (1998), by way of the R package sp (GPL-2.0-or-later).

    >>> import xvario
    >>> samples = xvario.datasets.meuse()
    >>> len(samples), samples.crs.to_epsg()
    (155, 28992)
    """
    return _read_points("meuse.csv", crs="EPSG:28992")


def coalash() -> gpd.GeoDataFrame:
    """Per cent of ash in 208 coal cores on a lattice with gaps, with an outlier at (5, 6).

    Coordinates are steps of the lattice, with no CRS.

    From Gomez and Hazen (1970) and Cressie (1993), by way of the R package gstat
    (GPL-2.0-or-later).

    >>> import xvario
    >>> cores = xvario.datasets.coalash()
    >>> cores.loc[cores["coalash"].idxmax(), ["x", "y"]].astype(int).tolist()
    [5, 6]
    """
    return _read_points("coalash.csv")


def oil_sands() -> gpd.GeoDataFrame:
    """5,808 samples from 280 drill holes in an oil sands deposit, as points with a z.

    Each has its ``hole``, and per cent of ``bitumen`` and ``fines``. ``chlorides`` and ``facies``,
    a code, are missing in some. Coordinates are local metres, with no CRS; z is the elevation.

    From the Centre for Computational Geostatistics, by way of the Python package pygeostat (MIT).

    >>> import xvario
    >>> cores = xvario.datasets.oil_sands()
    >>> len(cores), cores["hole"].nunique(), cores.geometry[0].wkt
    (5808, 280, 'POINT Z (1245 10687.09 257.5)')
    """
    return _read_points("oil_sands.csv.gz")


def colorado() -> xr.Dataset:
    """Monthly records of 376 weather stations in and around Colorado, 1895 to 1997.

    ``tmax`` and ``tmin`` are temperatures in °C and ``ppt`` is precipitation; more than half are
    missing. Each station has ``lon``, ``lat`` and ``elev``.

    From NCAR's compilation of US station records, by way of the R package fields
    (GPL-2.0-or-later).

    >>> import xvario
    >>> dict(xvario.datasets.colorado()["tmax"].sizes)
    {'station': 376, 'time': 1236}
    """
    records = _read_netcdf("colorado.nc.gz")
    # NetCDF 3 has neither text nor 64-bit integers.
    return records.assign_coords(
        station_id=records["station_id"].astype(str), elev=records["elev"].astype("int64")
    )


def pm10_germany() -> gpd.GeoDataFrame:
    """Daily mean ``pm10``, in µg/m³, at 69 rural stations in Germany in 2005, as a long table.

    Each row has its ``station`` and ``date``; days with no value have no row. Coordinates are
    metres in UTM zone 32.

    From the European Environment Agency's AirBase, version 6, by way of the R package gstat
    (GPL-2.0-or-later).

    >>> import xvario
    >>> air = xvario.datasets.pm10_germany()
    >>> len(air), air["station"].nunique(), air["date"].nunique()
    (23230, 69, 365)
    """
    table = _read_points("pm10_germany.csv.gz", crs="EPSG:32632")
    return table.assign(date=pd.to_datetime(table["date"]))


def sea_surface_temperature() -> xr.Dataset:
    """The world's sea surface on 31 December 1981, on a 2° grid with longitudes from 0 to 358.

    ``sst`` is the temperature in °C, ``anom`` its anomaly, ``err`` its standard error and ``ice``
    the concentration of sea ice. Land is missing.

    From NOAA's OISST, by way of the R package stars (Apache-2.0).

    >>> import xvario
    >>> dict(xvario.datasets.sea_surface_temperature()["sst"].sizes)
    {'time': 1, 'zlev': 1, 'lat': 90, 'lon': 180}
    """
    return _read_netcdf("oisst.nc.gz")


def _open(name: str) -> io.BytesIO:
    content = (files("xvario.datasets") / "data" / name).read_bytes()
    return io.BytesIO(gzip.decompress(content) if name.endswith(".gz") else content)


def _read_points(name: str, crs: str | None = None) -> gpd.GeoDataFrame:
    table = pd.read_csv(_open(name))
    points = gpd.points_from_xy(table["x"], table["y"], table.get("z"))
    return gpd.GeoDataFrame(table, geometry=points, crs=crs)


def _read_netcdf(name: str) -> xr.Dataset:
    return xr.load_dataset(_open(name), engine="scipy").drop_encoding()
