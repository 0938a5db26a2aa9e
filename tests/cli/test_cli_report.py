"""``--report``: what the page says, that its lines reproduce it, and that text stays text."""

import ast
import base64
import io
import itertools
import shlex
from html.parser import HTMLParser
from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from tests.cli.harness import run, succeed
from xvario import datasets
from xvario._cli import report
from xvario._cli.inputs import load_data
from xvario._cli.options import parse
from xvario._report import models, study, values, variograms
from xvario._report.page import number
from xvario._report.script import Script, literal

pytestmark = [pytest.mark.usefixtures("among_files"), pytest.mark.engine("numpy")]

#: A name that a browser, a plot, a spreadsheet or Python might act on.
ODD = "=<b>$\\x$</b> \"Zn' &amp;"
TAGS = "html head meta title link style body header nav main section h1 h2 h3 p a b span code pre"
TAGS += " dl dt dd div table thead tbody tr th td figure img figcaption"


class Page(HTMLParser):
    """Has the text of each section, the tags, and the addresses that a browser would follow."""

    def __init__(self, name="study.html"):
        super().__init__()
        self.tags, self.links, self.sections, self.python, self._in = set(), [], {"": ""}, "", ""
        self.feed(Path(name).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[name] for name in ("src", "href") if name in attributes]
        self._in = attributes.get("class")
        if tag == "section":
            self.sections[attributes["id"]] = ""
        self.sections[list(self.sections)[-1]] += " " * (tag in ("td", "dd", "dt", "p"))

    def handle_data(self, text):
        self.sections[list(self.sections)[-1]] += text
        self.python += text * (self._in == "python")


def rerun(lines):
    variables = {}
    exec(lines.replace("\nplt.show()", ""), variables)
    return variables


@pytest.fixture(autouse=True)
def _no_open_figures():
    plt.close("all")
    yield
    plt.close("all")


@pytest.fixture
def unsaved(monkeypatch):
    """Figures are drawn but not rendered, which takes most of a report's time."""
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


@pytest.mark.filterwarnings("ignore::xvario.VarioWarning")
def test_a_table_with_regions(monkeypatch):
    # Only the variogram and the curves of the regions are rendered, to save time.
    calls, save = itertools.count(), Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda *a, **k: next(calls) in (2, 7) and save(*a, **k))
    wells = gpd.read_file("wells.shp")[["nitrate", "geometry"]].rename(columns={"nitrate": ODD})
    wells.loc[[4, 9], ODD] = np.nan
    wells.to_file("<i>'wells.gpkg", layer="wells")
    basins = gpd.read_file("basins.shp")
    basins.assign(NAME=[ODD, "007"]).to_file("basins.gpkg")
    line = ["<i>'wells.gpkg", ODD, "--regions", "basins.gpkg", "--region-names", "NAME"]
    line += ["--fit", "spherical", "--report", "study.html"]
    done, page = succeed(shlex.join(line)), Page()
    text = page.sections

    assert "Not done" not in done.out
    assert page.tags <= set(TAGS.split())
    assert {link[1:] for link in page.links if not link.startswith("data:")} == set(text) - {""}
    assert "url(" not in text[""] and "@import" not in text[""]
    assert f"Variogram study of {ODD}" in text[""] and "<i>'wells.gpkg" in text["data"]
    assert f" {ODD} " in text["regions"] and " 007 " in text["regions"]
    assert "153 used" in text["data"] and "No value in rows 5, 10." in text["data"]
    assert shlex.join(["xvario", *line, "--transform", "log"]) in text["summary"]
    assert "transform" not in page.python
    assert done.err.count("warning:") == text["warnings"].count("Try a --trend") > 0

    again = rerun(page.python)
    xr.testing.assert_identical(again["variogram"], wells.vario.variogram(ODD))
    likely = wells.vario.fit_likelihood(ODD)
    ends = (number(float(likely[f"nugget{end}"])) for end in ("", "_lower", "_upper"))
    assert "the values {} ({} to {})".format(*ends) in text["models"]
    check = wells.vario.cross_validate(ODD, model=likely)
    assert f"the values {check.rmse:.0f} {number(float(check.mean_squared_z))}" in text["models"]
    pictures = [link.partition(",")[2] for link in page.links if link.startswith("data:image")]
    assert len(pictures) == len(plt.get_fignums()) == 12
    save(plt.figure(plt.get_fignums()[2]), png := io.BytesIO(), dpi=150)
    shown = plt.imread(io.BytesIO(base64.b64decode(pictures[2])))
    np.testing.assert_array_equal(plt.imread(io.BytesIO(png.getvalue())), shown)


def test_a_large_cube_on_the_globe_says_what_it_left_out(monkeypatch, unsaved):
    monkeypatch.setattr(study, "_MANY_SITES", 100)
    monkeypatch.setattr(study, "_PAIRS_PER_BIN", 500)
    monkeypatch.setattr(study, "_MOST_CELLS", 150)
    monkeypatch.setattr(variograms, "_SITES_FOR_MAP", 100)
    monkeypatch.setattr(models, "_FOR_LIKELIHOOD", (50, 40))
    monkeypatch.setattr(models, "_FOR_VALIDATION", (50, 50))
    monkeypatch.setattr(report, "_MOST_STEPS", 3)
    coords = {"time": pd.date_range("2001", periods=6), "lat": np.arange(20.0)}
    coords["lon"] = np.arange(170.0, 194)
    noise = np.random.default_rng(0).normal(size=(6, 20, 24))
    cube = xr.DataArray(noise, coords, name="tas", attrs={"units": ODD}) + np.arange(20)[:, None]
    cube[0], cube[2, :3] = 1, np.nan
    cube.to_netcdf("cube.nc")
    done, page = succeed("cube.nc --fit exponential --seed 3 --report study.html"), Page()
    text = page.sections

    assert "Not done" not in done.out and page.tags <= set(TAGS.split())
    assert "time 2001-01-05, one of 6" in text["data"] and "Great circles" in text["data"]
    assert "one row and one column in every 2" in text["data"]
    assert "--trend linear" in text["summary"]
    assert "about 500 pairs, drawn at random" in text["variogram"]
    assert "sample of at most 100 sites" in text["directions"]
    assert "sample of 40 sites" in text["models"] and "sample of 50 sites" in text["models"]
    assert "3 of the 6 steps" in text["steps"]
    again = rerun(page.python.partition("thinned =")[0])
    expected = cube.isel(time=4).vario.variogram(bins="log", pairs_per_bin=500, seed=3)
    np.testing.assert_array_equal(again["variogram"].semivariance, expected.semivariance)


def test_a_step_that_cannot_be_done_says_why_and_the_rest_goes_on(unsaved):
    table = pd.DataFrame({"x": [0, 500, 900, 1300, 4000], "y": 0, "v": [-1, 2, 3, 1, 4]})
    table.assign(part=list("aabbb")).to_csv("few.csv", index=False)
    succeed("few.csv v --regions part --fit spherical --report study.html")
    page = Page()
    assert "Skew: Not done. It takes at least 10 sites." in page.sections["values"]
    assert "Models: Not done. It takes at least 10 sites." in page.sections["models"]
    assert "negative" in page.sections["regions"].partition("Relative variograms: Not done")[2]
    assert "It needs more sites" in page.sections["warnings"]
    assert "estimators.vario.plot" in page.python and "general_relative" not in page.python


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("wells.shp nitrate --report study.pdf", 1, "End its name in .html"),
        ("wells.shp nitrate elev --report study.html", 1, "one variable"),
        ("wells.shp nitrat --report study.html", 1, "Did you mean 'nitrate'?"),
        ("samples.csv om --x E --y N --transform log --report study.html", 1, "log"),
        ("wells.shp nitrate --report study.html -o result.csv", 2, "--output does not apply"),
        ("wells.shp nitrate --report study.html --compute cloud", 2, "--compute does not apply"),
        ("tas.nc --report study.html --pool time", 2, "--pool does not apply"),
    ],
)
def test_no_page_is_left_where_there_is_no_variogram(line, code, words):
    done = run(line)
    assert (done.code, words in done.err.splitlines()[-1]) == (code, True), done.err
    assert not list(Path().glob("*study*")) and not list(Path().glob(".xvario*"))


@pytest.mark.parametrize(
    "line",
    [
        "wells.shp nitrate --sel ffreq=1,3 --sel elev=7..9",
        "samples.csv om --x E --y N --crs EPSG:28992 --nodata -9999",
        "--example walker_lake V --crs EPSG:32611",
        "--example pm10_germany pm10 --sel date=2005-03",
        "tas.nc --sel time=2001-07 --sel lon=10..2",
        "tas.nc --sel time=2001-07 --sel lat=42..47",
    ],
)
def test_the_lines_read_what_the_command_reads(line):
    options, script = parse([*shlex.split(line), "--report", "study.html"]), Script()
    report._study(options, script)
    expected, data = load_data(options)[0], rerun(script.text)["data"]
    assert data.equals(expected) and getattr(data, "crs", None) == getattr(expected, "crs", None)


def test_a_long_table_is_studied_in_its_fullest_step():
    wells = gpd.read_file("wells.shp")[:9]
    dates = ["15/09/2020"] * 2 + ["15/03/2021"] * 3 + ["16/09/2021"] + ["15/09/2022"] * 3
    wells.assign(Date=dates).to_file("long.gpkg")
    script = Script()
    options = parse(["long.gpkg", "nitrate", "--by", "Date.year", "--report", "study.html"])
    subject = report._study(options, script)
    assert (subject.steps, subject.step) == (3, "Date.year 2021")
    assert script["data"].index.tolist() == [3, 4, 5, 6] and len(script["steps"]) == 9


@settings(max_examples=50, derandomize=True)
@given(st.text("\\'\"\n\r\0\u202e\udc80{}#é"))
def test_text_in_a_line_is_only_text(text):
    assert ast.literal_eval(literal({text: [text]})) == {text: [text]}
    assert literal(text).isprintable()


NORMAL = np.random.default_rng(0).normal(size=500)


@pytest.mark.parametrize(
    ("sample", "words", "transform"),
    [
        (NORMAL, "not strongly skewed", None),
        (np.exp(NORMAL), "strongly skewed", "log"),
        (np.append(NORMAL[:200] ** 2, 0) ** 0.75, "strongly skewed", "sqrt"),
        (np.exp(NORMAL) - 1, "strongly skewed", "normal_score"),
        (datasets.coalash()["coalash"], "only by a few extreme ones", None),
        (np.maximum(NORMAL - 0.5, 0), "of the values are 0", None),
        (np.ones(20), "All the values are the same", None),
    ],
)
def test_a_transform_is_suggested_only_if_it_applies_and_helps(sample, words, transform):
    text, _, *flags = values._advice_on_skew(pd.Series(sample), transformed=False)
    assert words in text and flags == ["--transform", transform] * bool(transform)


def test_models_are_told_apart_only_past_chance_and_trifles():
    best = NORMAL**2
    noisy = best + 3 * np.tile([1, -1], 250) + 0.1
    squares = np.array([best, 1.03 * best, noisy, 1.05 * best, 1.5 * best, best * np.nan])
    assert models._as_good(squares, 0).tolist() == [True, True, True, True, False, False]
