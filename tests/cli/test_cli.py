"""The command's options, outputs and refusals, and the examples in its help and its pages."""

import json
import re
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from tests.cli.harness import NAMES, run, saved, succeed
from xvario import datasets
from xvario._cli import job
from xvario._cli.arguments import METHODS
from xvario._cli.options import FLAGS
from xvario._cli.selection import select

PAGE = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text("utf-8")

pytestmark = pytest.mark.usefixtures("among_files")


def folder_content():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def examples():
    shell = "".join(re.findall(r"```shell\n(.*?)```", PAGE, re.DOTALL))
    lines = re.findall(r"^ *xvario (.*)", shell + run("--help").out, re.MULTILINE)
    # test_cli_report.py runs the reports.
    return sorted({line for line in lines if "--report" not in line})


@pytest.mark.parametrize("line", examples())
def test_examples_run_without_warnings(line):
    done = succeed(line)
    expected = "range" if re.search("--model|--export|likelihood", line) else "semivariance"
    assert expected in done.out and done.err == ""
    for name in re.findall(r"(?:-o|--plot|--outliers|--fit-output) (\S+)", line):
        assert Path(name).stat().st_size


def test_the_page_shows_the_real_output_and_every_option_is_described():
    line, output = re.search(
        r"```shell\nxvario (.*?)\n```\s+```text\n(.*?)```", PAGE, re.S
    ).groups()
    assert succeed(line).out == output
    helps = [run(f"--compute {method} --help").out for method in METHODS]
    assert set(FLAGS.values()) <= set(re.findall(r"--[a-z-]+", " ".join([PAGE, *helps])))


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        (
            "--lag 0.2km --max-lag 900 --lag-tolerance 50",
            {"lag": 200, "max_lag": 900, "lag_tolerance": 50},
        ),
        ("--bins 0,0.1,500m --units km", {"bins": [0, 0.1, 0.5], "units": "km"}),
        ("--bins log --pairs-per-bin 99 --seed 2", {"bins": "log", "pairs_per_bin": 99, "seed": 2}),
        ("--bins 5 --directions 3", {"bins": 5, "directions": 3}),
        ("--directions 45, --tolerance 9", {"directions": [45], "tolerance": 9}),
        ("--directions -30,60 --bandwidth 99", {"directions": [-30, 60], "bandwidth": 99}),
        ("--estimator madogram --transform log", {"estimator": "madogram", "transform": "log"}),
        ("--estimator classical,madogram", {"estimator": ["classical", "madogram"]}),
        ("--trend linear --covariates elev", {"trend": "linear", "covariates": "elev"}),
        ("--weights elev --regions ffreq", {"weights": "elev", "regions": "ffreq"}),
        ("--by ffreq --pool ffreq", {"by": "ffreq", "pool": "ffreq"}),
        (
            "--sample 50 --seed 3 --threads 1 --max-memory 1GB --no-progress",
            {"sample": 50, "seed": 3},
        ),
        ("--distance great_circle", {"distance": "great_circle"}),
    ],
)
def test_options_mirror_the_python_arguments(options, arguments):
    expected = gpd.read_file("wells.shp").vario.variogram("nitrate", **arguments)
    xr.testing.assert_allclose(saved(f"wells.shp nitrate {options}"), expected, rtol=1e-12)


def test_local_relative_and_its_fit_are_saved():
    basins = gpd.read_file("basins.shp").set_index("NAME")
    wells = gpd.read_file("wells.shp")
    expected = wells.vario.local_relative("nitrate", regions=basins, exponent=1, min_pairs=40)
    line = (
        "wells.shp NITRATE --regions basins.shp --region-names NAME --local-relative --exponent 1 "
        "--min-pairs 40 --fit power --weighting pairs --fixed nugget=0"
    )
    xr.testing.assert_identical(saved(line), expected)
    fit = expected.vario.fit("power", weighting="pairs", fixed={"nugget": 0})
    xr.testing.assert_identical(xr.load_dataset("result.nc", group="fit"), fit)


def test_json_is_strict_and_holds_dates_and_the_fit():
    succeed("tas.nc --sel time=2001-02,2001-03 --bins 0,1,150,300,600 --fit linear -o result.json")
    content = json.loads(Path("result.json").read_text(), parse_constant=pytest.fail)
    assert content["coords"]["time"]["data"] == ["2001-02-01T00:00:00", "2001-03-01T00:00:00"]
    assert content["data_vars"]["semivariance"]["data"][0][0] is None
    assert content["fit"]["data_vars"]["nugget"]["dims"] == ["time"]


def test_names_stay_text_in_a_spreadsheet_a_terminal_and_a_plot():
    line = "wells.shp nitrate --regions basins.shp --region-names NAME -o out.csv --plot out.svg"
    assert r"$007 \x1b[2J$" in succeed(line).out
    assert set(pd.read_csv("out.csv")["region"]) == {"'=1+1", NAMES[1]}
    assert "<svg" in Path("out.svg").read_text("utf-8")


def test_regions_without_sites_are_named_but_not_tabulated():
    boxes = shapely.box([0, 50], 0, [20, 60], 60)
    gpd.GeoDataFrame({"name": ["near", "far"]}, geometry=boxes, crs=4326).to_file("zones.gpkg")
    out = succeed("tas.nc --pool time --regions zones.gpkg --region-names name --fit linear").out
    assert "not shown: 'far'" in out and out.count("far") == 1


def test_a_long_table_is_cut_in_print_but_not_on_disk():
    out = succeed("tas.nc --bins 10 --directions 4 -o out.csv").out
    assert "distance (km)" in out and "420 more rows" in out
    assert len(pd.read_csv("out.csv")) == 480


@pytest.mark.parametrize("name", ["scores.gpkg", "scores.geojson", "scores.csv"])
def test_outliers_beside_a_column_called_capital_t(name):
    succeed(f"--example walker_lake V --transform sqrt --crs EPSG:32611 --outliers {name}")
    expected = datasets.walker_lake().vario.outliers("V", transform="sqrt")
    scores = pd.read_csv(name) if name.endswith("csv") else gpd.read_file(name)
    np.testing.assert_allclose(scores["t"], expected["t"], atol=1e-12)


def test_outliers_of_a_grid():
    succeed("tas.nc --outliers scores.nc")
    expected = xr.load_dataset("tas.nc").vario.outliers("tas")
    xr.testing.assert_identical(xr.load_dataset("scores.nc"), expected)


@pytest.mark.parametrize(
    ("name", "wanted", "kept"),
    [
        ("time", "2001-07", [1, 2]),
        ("time", "2001-07-31", 2),
        ("time", "..2001-07", [0, 1, 2]),
        ("time", "2001-06,2002", [0, 3]),
        ("depth", "0.1", 0),
        ("depth", "0.3..0.2", [1, 2]),
        ("name", "a, b", 3),
        ("name", "a,", [0]),
    ],
)
def test_sel_on_steps_and_on_rows(name, wanted, kept):
    dates = pd.to_datetime(
        ["2001-06-30", "2001-07-01", "2001-07-31 18:00", "2002"], format="ISO8601"
    )
    labels = {"depth": np.float32([0.1, 0.2, 0.3, 0.4]), "name": ["a", "b", None, "a, b"]}
    table = pd.DataFrame({"time": dates, "z": range(4), **labels})
    steps = table.set_index("time").to_xarray().set_coords(list(labels))
    assert select(steps, name, wanted)["z"].to_numpy().tolist() == kept
    assert select(table, name, wanted)["z"].tolist() == np.ravel(kept).tolist()


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "Give a FILE"),
        ("wells.shp --maxlag 3", 2, "Did you mean '--max-lag'?"),
        ("wells.shp --nodata NA", 2, "'NA' is no number"),
        ("wells.shp --sel time", 2, "NAME=VALUE"),
        ("wells.shp --anisotropy", 2, "without --fit"),
        ("wells.shp --local-relative", 2, "without --regions"),
        ("wells.shp", 1, "Name one of 'nitrate', 'elev', 'ffreq'"),
        ("wells.shp nitrat", 1, "Did you mean 'nitrate'?"),
        ("wells.shp nitrate --directions 0 90", 1, "with commas"),
        ("wells.shp nitrate --directions 45", 1, "--directions 45,"),
        ("--example meuse landuse", 1, "Column 'landuse', row 1: 'Ah'"),
        ("wells.shp nitrate --lag soon", 1, "--lag 'soon' is no length"),
        ("wells.shp nitrate --fit sperical -o out.csv", 1, "'spherical'"),
        ("wells.shp nitrate --regions basins.shp --region-names name", 1, "Did you mean 'NAME'?"),
        ("wells.shp nitrate --regions ffreq --region-names NAME", 1, "does not apply"),
        ("wells.shp nitrate --regions tas.nc", 1, "has no polygons"),
        ("wells.shp nitrate --regions freq", 1, "Did you mean 'ffreq'?"),
        ("wells.shp nitrate elev --outliers out.gpkg", 1, "one variable"),
        ("wells.shp nitrate -o out.txt", 1, ".nc or .csv or .json"),
        ("wells.shp nitrate -o absent/out.csv", 1, "folder that does not exist"),
        ("wells.shp nitrate -o out.csv --outliers ./out.csv", 1, "also another output"),
        ("samples.csv zinc", 1, "Name them with --x and --y."),
        ("samples.csv zinc --x E --y N -o ./samples.csv", 1, "over an input"),
        ("tas.nc --outliers tas.nc", 1, "over an input"),
        ("tas.nc --sel time=2001-1", 1, "no time matches '2001-1'"),
        ("tas.nc --sel tme=2001", 1, "Did you mean 'time'?"),
        ("tas.nc --decimal ,", 1, "--decimal does not apply"),
        ("--example muse", 1, "Did you mean 'meuse'?"),
        ("--example meuse zinc --layer a", 1, "--layer does not apply"),
    ],
)
def test_bad_input_gives_one_line_and_touches_no_file(line, code, message, files):
    done = run(line)
    assert (done.code, done.out, done.err.count("\n")) == (code, "", 1)
    assert done.err.startswith("xvario: error: ") and message in done.err
    assert folder_content() == files


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_known_under_another_name(link):
    link(Path("alias.nc"), Path("tas.nc"))
    assert "over an input" in run("tas.nc -o alias.nc").err


@pytest.mark.parametrize(("failure", "code"), [(OSError("disk full"), 1), (KeyboardInterrupt, 130)])
def test_a_failed_write_leaves_every_output_as_it_was(monkeypatch, failure, code):
    def fail(result, fit, path):
        path.write_text("half a plot")
        raise failure

    Path("out.csv").write_text("earlier")
    before = folder_content()
    monkeypatch.setattr(job, "write_plot", fail)
    assert run("wells.shp nitrate -o out.csv --plot out.png").code == code
    assert folder_content() == before


@pytest.mark.parametrize(
    ("option", "library"), [("--plot out.png", "matplotlib"), ("-o out.nc", "netCDF4")]
)
def test_a_missing_extra_is_named(monkeypatch, option, library):
    monkeypatch.setitem(sys.modules, library, None)
    assert f"pip install {library}" in run(f"wells.shp nitrate {option}").err
