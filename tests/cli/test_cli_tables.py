"""Every form in which people save a table gives the clean table's variogram."""

import gzip
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.cli.harness import assert_computes, run
from xvario import VarioWarning, datasets
from xvario._cli.selection import select


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module", params=["walker_lake", "meuse"])
def sample(request):
    """A table whose third column is the variable, and a lag that suits it."""
    sites = getattr(datasets, request.param)()
    columns, lag = (["U", "V"], 10) if request.param == "walker_lake" else (["zinc", "om"], 100)
    return sites.get_coordinates().join(sites[columns]).assign(place="Liège"), lag


def text(table, separator=",", marks=("", "."), missing="", names=None, quote=""):
    def cell(value):
        if isinstance(value, str):
            return value
        digits = f"{value:,.12g}".translate({ord(","): marks[0], ord("."): marks[1]})
        return missing if np.isnan(value) else digits

    header = [*(names or table.columns[:2]), *table.columns[2:]]
    rows = [header, *table.itertuples(index=False)]
    return "".join(separator.join(quote + cell(v) + quote for v in row) + "\n" for row in rows)


def gslib(table):
    names = [
        "Xlocation in meter",
        "Ylocation in meter",
        *(f"{n}   ppm" for n in table.columns[2:4]),
    ]
    rows = text(table.iloc[:, :4], "  ", missing="1E31").splitlines()[1:]
    return "\n".join(["Samples, as published", "4", *names, *rows])


FORMS = {
    "clean": text,
    "byte-order mark": lambda t: text(t).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda t: text(t, "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda t: text(t).encode("utf-16-le"),
    "Windows code page": lambda t: text(t).encode("cp1252"),
    "old Mac line ends": lambda t: text(t).replace("\n", "\r"),
    "spaces": lambda t: text(t, "   ", missing="NA"),
    "decimal commas": lambda t: text(t, ";", ("", ",")),
    "decimal commas between spaces": lambda t: text(t, " ", ("", ","), "NA"),
    "thousands commas": lambda t: text(t, ",", (",", "."), quote='"'),
    "thousands points": lambda t: text(t, ";", (".", ",")),
    "thousands spaces": lambda t: text(t, ";", ("\u00a0", ",")),
    "title": lambda t: "Soil survey, 1990,,,\n,,,,\nExported,2001\n" + text(t),
    "separator line": lambda t: "sep=;\n" + text(t, ";"),
    "units row": lambda t: text(t).replace("\n", "\nm,m,ppm,ppm,\n", 1),
    "blank rows": lambda t: text(t).replace("\n", "\n\n  \n", 9) + ",,,,\n",
    "trailing separators": lambda t: text(t).replace("\n", ",\n"),
    "stray spaces": lambda t: text(t, " , "),
    "Easting": lambda t: text(t, names=["Easting", "NORTHING (m)"]),
    "n/a": lambda t: text(t, missing="n/a"),
    "text in another column": lambda t: text(t.assign(arsenic=["<0.5"] + [1.5] * (len(t) - 1))),
}


def assert_gives_clean_result(line, sample):
    table, lag = sample
    return assert_computes(f"{line} {table.columns[2]}", table.x, table.y, table.iloc[:, 2], lag)


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(sample, form):
    content = FORMS[form](sample[0])
    Path("table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    done = assert_gives_clean_result("table.csv", sample)
    assert ("--encoding" in done.err) if form == "Windows code page" else (done.err == "")


def test_gslib(sample):
    Path("table.dat").write_text(gslib(sample[0]))
    assert_gives_clean_result("table.dat --nodata 1e31", sample)


def test_compressed_with_named_coordinates_and_a_code(sample):
    content = text(sample[0], "\t", missing="-1e30", names=["E", "N"])
    Path("table.tsv.gz").write_bytes(gzip.compress(content.encode()))
    assert_gives_clean_result("table.tsv.gz --x E --y N --nodata -1e30,-999", sample)


def test_workbook_with_a_title_and_numbers_as_text(sample):
    book = openpyxl.Workbook()
    for line in ["Soil survey", "", *text(sample[0], ";", ("", ","), "n/a").splitlines()]:
        book.active.append([int(cell) if cell.isdigit() else cell for cell in line.split(";")])
    book.save("table.xlsx")
    assert_gives_clean_result("table.xlsx", sample)


def test_latitude_and_longitude_give_kilometres():
    Path("table.csv").write_text("Lat,LONGITUDE,z\n0,0,1\n0,1,3\n")
    assert run("table.csv --bins 0,200 -o result.csv").code == 0
    (row,) = pd.read_csv("result.csv").itertuples()
    assert (round(row.distance, 3), row.lag_units, row.semivariance) == (111.195, "km", 2)


@pytest.mark.parametrize("use", ["As", "z --weights As", "z --covariates As"])
def test_a_value_below_a_limit_is_named_by_column_and_row(use):
    Path("table.csv").write_text("Title\n\nx;y;z;As\n0;0;1;1,5\n\n1;0;2;<0,5\n2;0;4;2\n", "utf-8")
    done = run(f"table.csv {use}")
    assert done.code == 1
    assert "Column 'As', row 6: '<0,5' is no number" in done.err


def test_an_undeclared_code_is_a_warning_that_names_the_option():
    Path("table.csv").write_text(
        text(datasets.meuse().get_coordinates().assign(z=[-9999, *range(154)]))
    )
    done = run("table.csv")
    assert done.code == 0
    assert done.err.startswith("xvario: warning:") and re.search("-9999.* --nodata", done.err)
    assert run("table.csv --nodata -9999").err == ""


@pytest.mark.parametrize(
    ("cell", "options", "remedy"),
    [
        ("<0.5", "", "--below-limit 'half', 'limit' or 'missing'"),
        ("<LOD", "--below-limit half", "no limit, so write that as in <0.5, or pass --below-limit"),
        (">1000", "--below-limit half", "Replace it"),
    ],
)
def test_a_censored_value_names_its_remedy(cell, options, remedy):
    Path("table.csv").write_text(f"x,y,z\n1000,0,1\n1001,0,{cell}\n")
    assert remedy in run(f"table.csv {options}").err


def test_values_below_a_limit_along_a_borehole():
    values = np.arange(12.0) ** 2 + 0.25
    table = pd.DataFrame({"x": 5, "y": 52, "depth": range(400, 412), "z": ["<0.5", *values[1:]]})
    for columns in (["depth", "z"], table.columns):
        table[columns].to_csv("table.csv", index=False)
        line = "table.csv --x depth --below-limit half"
        done = assert_computes(line, table.depth, np.zeros(12), values, 1)
        assert done.err == ""


@pytest.mark.parametrize("codes", [("1.1", "1.10"), ("Lower chalk", "lower chalk")])
def test_region_codes_that_look_alike_are_named(codes):
    rows = "".join(f"{1000 + i},0,{i * i},{codes[i % 2]}\n" for i in range(12))
    Path("table.csv").write_text("x,y,z,unit\n" + rows)
    (line,) = run("table.csv --regions unit --sel x=1001..").err.splitlines()
    assert "warning" in line and "--regions" in line and all(repr(code) in line for code in codes)


@pytest.mark.parametrize(
    "dates",
    [
        ["01/03/2021", "15/09/2021", "01/03/2022"],
        ["3/1/21 10:30", "9/15/21 8:00", "3/1/22 9:00"],
        ["2021-3-1", "2021-9-15", "2022-3-1"],
        ["1 Mar 2021", "15 Sep 2021", "1 Mar 2022"],
    ],
)
def test_sel_on_dates_as_they_were_typed(dates):
    table = pd.DataFrame({"Date": [*dates, None]})
    kept = {
        "2021": [0, 1],
        "2021-03": [0],
        "2021-04..": [1, 2],
        "2021-09-15,2022": [1, 2],
        dates[1]: [1],
        f"..{dates[1]}": [0, 1],
    }
    assert {wanted: list(select(table, "Date", wanted).index) for wanted in kept} == kept


def test_sel_warns_of_day_and_month_only_where_they_matter():
    table = pd.DataFrame({"Date": ["01/03/2021", "01/03/2022"]})
    assert len(select(table, "Date", "2021")) == 1
    with pytest.warns(VarioWarning, match="cannot be told apart"):
        assert len(select(table, "Date", "2021-03")) == 1
