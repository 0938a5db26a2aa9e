"""Every method from the command line, and its fits as tables, layers, rasters and code."""

import re
from pathlib import Path

import geopandas as gpd
import gstools
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pykrige import OrdinaryKriging

import xvario
from tests.cli.harness import NAMES, run, saved, succeed
from xvario._cli.arguments import METHODS, help_of, parameters_of
from xvario._cli.options import FLAGS

pytestmark = pytest.mark.usefixtures("among_files")
SOIL = xvario.datasets.meuse().set_axis(range(1, 156))
ZINC = "--example meuse zinc --transform log"
BASINS = "wells.shp nitrate --transform log --regions basins.shp --region-names NAME"
#: Each method's own options, and the same as arguments.
CALLS = {
    "variogram": ("--bins log --directions 0,90", {"bins": "log", "directions": [0, 90]}),
    "variogram_map": ("--lag 400", {"lag": 400}),
    "covariogram": ("--bins 4", {"bins": 4}),
    "cross_variogram": ("--other lead", {"other": "lead"}),
    "indicator_variogram": ("--thresholds 200,500", {"thresholds": [200, 500]}),
    "local_relative": ("--regions soil --min-pairs 3", {"regions": "soil", "min_pairs": 3}),
    "moving_variogram": ("--radius 1km --min-sites 9", {"radius": 1000, "min_sites": 9}),
    "space_time_variogram": ("--time elev --time-lag 1", {"time": "elev", "time_lag": 1}),
    "cloud": ("--max-pairs 500 --seed 3", {"max_pairs": 500, "seed": 3}),
    "lag_quantiles": ("--quantiles 0.5,0.9", {"quantiles": [0.5, 0.9]}),
    "envelope": ("--permutations 19 --level 0.9", {"permutations": 19, "level": 0.9}),
    "influence": ("--biweight --bins 3", {"biweight": True, "bins": 3}),
    "proportional_effect": ("--window 1km", {"window": 1000}),
    "fit_likelihood": (
        "--model exponential --method ml --fixed nugget=9e3",
        {"model": "exponential", "method": "ml", "fixed": {"nugget": 9e3}},
    ),
}
OTHERS = {"outliers", "detrend", "overview", "cross_validate"}


@pytest.mark.filterwarnings("ignore::xvario.VarioWarning")
@pytest.mark.parametrize("method", sorted(set(METHODS) - OTHERS))
def test_each_method_gives_what_python_does(method):
    line, arguments = CALLS[method]
    line = f"--example meuse zinc --compute {method} {line}"
    expected = getattr(SOIL.vario, method)("zinc", **arguments)
    xr.testing.assert_identical(saved(line), expected)
    succeed(f"{line} -o result.csv")
    table = pd.read_csv("result.csv")
    name = next(name for name in expected.data_vars if expected[name].dtype.kind == "f")
    assert_allclose(table[name].max(), expected[name].max())


def test_methods_with_a_value_for_each_site():
    text = succeed(f"{ZINC} --compute outliers --trend linear --threshold 4 -o t.gpkg").out
    assert "155 values, of which 1 are outliers" in text
    expected = SOIL.vario.outliers("zinc", transform="log", trend="linear")
    assert_allclose(gpd.read_file("t.gpkg")["t"], expected["t"])
    succeed("tas.nc --sel time=2001-07 --compute detrend --trend linear -o rest.tif")
    rest = xr.load_dataset("tas.nc").isel(time=6).vario.detrend(trend="linear")["residual"]
    with rasterio.open("rest.tif") as raster:
        assert raster.descriptions == ("trend", "residual")
        assert next(raster.sample([(3, 44)]))[1] == rest.sel(lon=3, lat=44)
    succeed(f"{ZINC} --compute overview --plot look.png")
    assert Path("look.png").stat().st_size


def test_a_model_to_check_is_fitted_first_or_comes_from_a_file():
    fit = SOIL.vario.variogram("zinc", transform="log", lag=150).vario.fit("exponential")
    expected = SOIL.vario.cross_validate("zinc", transform="log", model=fit)
    succeed(f"{ZINC} --lag 150 --fit exponential --fit-output fit.nc -o both.nc")
    for model in "exponential --lag 150", "fit.nc", "both.nc":
        result = saved(f"{ZINC} --compute cross_validate --model {model}")
        assert_allclose(result.z_score, expected.z_score)
    line = f"{ZINC} --compute envelope --model fit.nc --simulations 19 --fit exponential"
    assert re.search(r"range +\d+ \(\d+ to \w+\) m", succeed(line).out)


@pytest.mark.parametrize("method", METHODS)
def test_every_argument_has_a_flag_and_its_docstrings_words(method):
    shown = " ".join(run(f"--compute {method} --help").out.split())
    for name in parameters_of(method):
        assert FLAGS[name] in shown
        assert len(help_of(method, name).partition("Default:")[0]) > 20, name


def test_plain_help_is_short():
    assert len(run("--help").out.splitlines()) < 95


def test_anisotropy_takes_a_value_but_not_a_file():
    line = "nitrate --transform log --directions 4 --fit spherical --fit-output fit.nc"
    succeed(f"--anisotropy wells.shp {line}")
    shared = xr.load_dataset("fit.nc")
    succeed(f"wells.shp {line} --anisotropy each")
    assert_allclose(xr.load_dataset("fit.nc").azimuth, shared.azimuth, atol=0.1)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "gpkg", "shp"])
def test_fits_by_region_as_tables_and_layers(suffix):
    succeed(f"{BASINS} --fit spherical --fit-output fits.{suffix} -o result.nc")
    expected = xr.load_dataset("result.nc", group="fit")
    read = {"csv": pd.read_csv, "xlsx": pd.read_excel}.get(suffix, gpd.read_file)
    table = read(f"fits.{suffix}")
    assert_allclose(table["range"], expected["range"])
    assert table["region"][0] == "'" * (suffix == "csv") + NAMES[0]
    if isinstance(table, gpd.GeoDataFrame):
        assert table.geometry.geom_equals(gpd.read_file("basins.shp").geometry).all()
    if suffix == "xlsx":
        assert openpyxl.load_workbook("fits.xlsx")["fit"]["A2"].data_type == "s"


def test_fits_of_windows_as_a_geotiff():
    line = f"{ZINC} --compute moving_variogram --radius 1km --fit spherical"
    text = succeed(f"{line} --fit-output maps.tif -o result.nc").out
    fit = xr.load_dataset("result.nc", group="fit")
    assert "30 of 70 windows have enough sites" in text
    with rasterio.open("maps.tif") as raster:
        assert raster.crs.to_epsg() == 28992 and "0 ok" in raster.tags()["status_code"]
        assert_array_equal(raster.read(raster.descriptions.index("range") + 1), fit["range"])
        assert raster.xy(2, 3) == (fit.x[3], fit.y[2])


@pytest.mark.parametrize(
    ("line", "texts"),
    [
        (f"{ZINC} --compute moving_variogram --radius 1km --bins 2", ["lag 0 to 500 m", "y (m)"]),
        (f"{ZINC} --compute moving_variogram --radius 1km --fit linear", ["Slope", "y (m)"]),
        (f"{BASINS} --fit spherical --style map", ["Range (m)", "y (m)"]),
        (f"{BASINS} --fit spherical", ["Distance (m)"]),
    ],
)
def test_maps_of_windows_and_regions(line, texts):
    succeed(f"{line} --plot map.svg")
    drawing = Path("map.svg").read_text("utf-8")
    assert [text for text in texts if text not in drawing] == []


def test_windows_at_the_points_of_a_file_or_at_one():
    from_file = saved(f"{ZINC} --compute moving_variogram --radius 1km --at wells.shp")
    x, y = SOIL.geometry[7].coords[0]
    typed = saved(f"{ZINC} --compute moving_variogram --radius 1km --at {x},{y}")
    assert_array_equal(typed.pairs[0], from_file.pairs.sel(window=7))


@pytest.mark.parametrize("model", ["spherical", "matern", "exponential+spherical"])
def test_exported_code_is_the_fitted_model(model):
    line = f"{ZINC} --fit {model} --fit-output fit.nc --export"
    names, lengths = {}, np.array([50.0, 400, 2000])
    exec(succeed(f"{line} gstools").out, names)
    fitted = xr.load_dataset("fit.nc").vario.model()
    assert isinstance(names["model"], gstools.CovModel)
    assert_allclose(names["model"].variogram(lengths), fitted(lengths), rtol=1e-9)
    exec(succeed(f"{line} pykrige").out, names)
    kriging = OrdinaryKriging([0, 1, 2], [0, 2, 1], [1, 2, 4], **names["model"])
    curve = kriging.variogram_function(kriging.variogram_model_parameters, lengths)
    assert_allclose(curve, fitted(lengths))
    assert succeed(f"{line} gstat").out.splitlines()[1:] == [f"model <- {fitted.to_gstat()}"]


@pytest.mark.parametrize("model", ["spherical", "cubic"])
def test_exported_code_has_three_dimensions(model):
    line = "--example oil_sands bitumen --z --dips 0,90 --vertical-bandwidth 3 --bins log"
    line += f" --max-lag 300 --fit {model} --anisotropy --fit-output fit.nc --export"
    names, code = {}, succeed(f"{line} pykrige").out
    fitted = xr.load_dataset("fit.nc").vario.model()
    exec(code, names)
    assert "OrdinaryKriging3D(x, y, z" in code
    assert names["model"]["anisotropy_scaling_z"] == 1 / fitted.structures[1].vertical_ratio
    exec(succeed(f"{line} gstools").out, names)
    assert_allclose(names["model"].vario_spatial([0, 0, 9]), fitted(9, dip=90))


def test_names_stay_in_the_comments_of_exported_code():
    basins = gpd.read_file("basins.shp").assign(NAME=["a\nraise SystemExit\\", "b\r1/0\u2028"])
    basins.to_file("basins.gpkg")
    line = f"{BASINS.replace('basins.shp', 'basins.gpkg')} --fit exponential --export pykrige"
    names = {}
    exec(succeed(line).out, names)
    assert {"model_1", "model_2"} == set(names) - {"__builtins__"}


@pytest.mark.parametrize(
    "line",
    [
        f"{BASINS} --fit matern,exponential+spherical --directions 4 --anisotropy",
        f"{BASINS} --compute fit_likelihood --covariates elev",
    ],
)
def test_a_printed_fit_is_rounded_and_keeps_to_100_columns(line):
    text = re.split(r"^Fits?:? ?\w*$", succeed(line).out, flags=re.M)[1]
    assert max(map(len, text.splitlines())) <= 100
    figures = [len(each.replace(".", "").strip("0")) for each in re.findall(r"\d*\.\d{3,}", text)]
    assert max(figures) == 3


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("--compute variogramm", 2, "Did you mean 'variogram'?"),
        ("--radius 3", 2, "without --compute moving_variogram"),
        ("--compute detrend --lag 3", 2, "--lag does not apply to --compute detrend"),
        ("--compute moving_variogram", 2, "needs --radius"),
        ("--compute cross_validate", 2, "needs --model"),
        ("--compute cloud --local-relative --regions soil", 2, "both choose the method"),
        ("--model spherical", 2, "use --fit"),
        ("--export gstat", 2, "without --fit"),
        ("--style polar", 2, "without --plot"),
        ("--fit spherical --fit-output fit.gpkg", 1, "A layer needs a file as --regions"),
        ("--fit spherical --fit-output fit.tif", 1, "needs --compute moving_variogram"),
        ("--compute cross_validate --model tas.nc", 1, "holds no fit"),
        ("--compute cloud --fit spherical -o cloud.nc", 1, "cannot be fitted"),
        ("--compute cross_variogram lead --fit spherical --export pykrige", 1, "Only gstat"),
    ],
)
def test_refusals(line, code, message, files):
    done = run(f"--example meuse zinc {line}")
    assert (done.code, done.out) == (code, "") and message in done.err
    assert {path.name for path in Path().iterdir()} == set(files)


def test_warnings_name_the_cut_columns_of_a_shapefile_and_the_remedy_of_a_status():
    line = "wells.shp nitrate --regions basins.shp --max-lag 300 --fit spherical --fit-output f.shp"
    err, saved = succeed(line).err, gpd.read_file("f.shp")
    assert "partial_sill is partial_si," in err and "partial_si" in saved
    assert "nugget is" not in err and "A .gpkg keeps them whole." in err
    assert "or a longer --max-lag." in err and "See their" not in err
