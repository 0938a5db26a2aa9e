"""Detection limits, codes that look alike, and long tables."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from xvario import VarioWarning, read
from xvario._fields.labels import merged_codes
from xvario._reading import text


def column(cells):
    return "x;y;z;v\n" + "".join(f"{1000 + i};0;{cell};{i * i}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(("rule", "share"), [("half", 0.5), ("limit", 1), ("missing", np.nan)])
@pytest.mark.parametrize(
    "cells", [["<0.5", "≤2", "3", ""], ["< 0,5", "<=2", "3", "NA"], ["<5e-1", "<2", "3,0", "-"]]
)
def test_values_below_a_limit(table, cells, rule, share):
    values = table(column(cells), below_limit=rule)["z"]
    np.testing.assert_array_equal(values, [0.5 * share, 2 * share, 3, np.nan])


@pytest.mark.parametrize("cell", ["<LOD", "< LOQ", "n.d.", "ND", "bdl", "not detected"])
def test_a_limit_that_is_not_given_can_only_be_missing(table, cell):
    np.testing.assert_array_equal(table(column([cell, 2]), below_limit="missing")["z"], [np.nan, 2])
    assert table(column([cell, "<1", 2]), below_limit="half")["z"].tolist() == [cell, "0.5", "2"]


@pytest.mark.parametrize("cells", [["<5", "5-10", ">10"], ["ND", "SD"], [">1000", "7"]])
def test_labels_and_upper_limits_are_left_alone(table, cells):
    assert table(column(cells), below_limit="missing")["z"].tolist() == cells


def test_limits_in_a_vector_file_and_wrong_rules(tmp_path):
    points = gpd.points_from_xy([0, 1], [0, 0], crs=28992)
    gpd.GeoDataFrame({"z": ["<1", "<0,5"]}, geometry=points).to_file(path := tmp_path / "a.gpkg")
    assert read(path, below_limit="half")["z"].tolist() == [0.5, 0.25]
    with pytest.raises(ValueError, match="'half', 'limit' or 'missing'"):
        read(path, below_limit="zero")


@pytest.mark.parametrize("repeats", [2, 400])
def test_codes_that_became_one_number_are_named_only_as_labels(table, repeats):
    sites = table(column(["1.1", "1.10", "1.2"] * repeats), nodata=-9999).iloc[:6]
    with pytest.warns(VarioWarning, match=r"regions= takes these as one label: '1.1', '1.10'\."):
        assert sites.vario.variogram("v", regions="z").region.values.tolist() == [1.1, 1.2]
    assert sites.vario.variogram("z").sites == 6


@pytest.mark.parametrize("labels", [["1.1", "1.10"], ["01", "1"], ["Lower chalk", "lower chalk"]])
def test_the_labels_of_polygons_are_checked_too(table, tmp_path, labels):
    boxes = shapely.box([999, 1002.5], -1, [1002.5, 1009], 1)
    gpd.GeoDataFrame({"code": labels}, geometry=boxes, crs=28992).to_file(tmp_path / "zones.shp")
    zones = read(tmp_path / "zones.shp").set_index("code")
    for regions in (zones, zones.geometry):
        with pytest.warns(VarioWarning, match=f"'{labels[0]}', '{labels[1]}'"):
            table(column(range(6)), crs=28992).vario.variogram("v", regions=regions)


def long_table(separator, mark, last_cells):
    rows = [("x", "y", "z", "name")]
    rows += [(f"{i / 7}", f"{i}", f"{i % 3}.50", f"a{i % 5}") for i in range(12)]
    lines = [separator.join(row).replace(".", mark) for row in rows]
    return "\n".join(["Title", *lines, separator.join(last_cells), *lines[-2:], ""])


def outcome(path, quick):
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        patch.setattr(text, "PREAMBLE", 10)
        if not quick:
            patch.setattr(text, "read_long_table", lambda *_: None)
        try:
            sites = read(path)
        except ValueError as error:
            return None, str(error)
    return pd.DataFrame(sites), (merged_codes(sites["z"]), [str(each.message) for each in caught])


CELLS = ["1", "2", "2.5", "2,5", "1.022", "1,022", "", " ", "NA", "n/a", "None", "<1", "x", "y"]
CELLS += [
    "#a",
    '"',
    '"a b"',
    '"1"',
    "True",
    "1e3",
    "inf",
    "1_0",
    "−1",
    " 7 ",
    "9" * 20,
    "a\nb",
    "é",
]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    form=st.sampled_from([",.", ";.", ";,", "\t,", " .", " ,"]),
    cells=st.lists(st.sampled_from(CELLS), max_size=5)
    | st.tuples(*[st.sampled_from(["1", "2"]) | st.sampled_from(CELLS)] * 4),
)
def test_the_quick_way_reads_what_the_careful_way_does(tmp_path_factory, form, cells):
    path = tmp_path_factory.getbasetemp() / "long.csv"
    path.write_text(long_table(*form, cells), "utf-8")
    (quick, said), (careful, expected) = outcome(path, True), outcome(path, False)
    assert said == expected
    if careful is not None:
        pd.testing.assert_frame_equal(quick, careful, check_exact=True)


@pytest.mark.parametrize("form", [",.", ";,", "\t.", " ."])
def test_a_regular_long_table_takes_the_quick_way(table, monkeypatch, form):
    monkeypatch.setattr(text, "PREAMBLE", 10)
    monkeypatch.delattr(text, "tabulate")
    sites = table(long_table(*form, ["NA", "1", "2", "b"]))
    assert sites["x"][:12].to_dict() == {i + 3: i / 7 for i in range(12)}
