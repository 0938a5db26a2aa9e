"""What the reader makes of text tables and workbooks."""

import gzip
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xvario import VarioWarning
from xvario._reading import read


def one_column(cells, separator=";"):
    rows = [("x", "y", "z"), *((str(i), "0", cell) for i, cell in enumerate(cells))]
    return "\n".join(separator.join(row) for row in rows)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1.234", "5.678"], [1.234, 5.678]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1 234,5", "1\u00a0234", "1\u202f234"], [1234.5, 1234, 1234]),
        (["1'234.5", "1,81,072"], [1234.5, 181072]),
        (["−2,5E+01", "+,5", "１２"], [-25, 0.5, 12]),
        (["NA", "n/a", "#N/A", "-", "", "7"], [np.nan] * 5 + [7]),
        (["0.1234567890123456789", "-inf"], [0.1234567890123456789, -np.inf]),
    ],
)
def test_numbers_in_any_notation(table, cells, numbers):
    np.testing.assert_array_equal(table(one_column(cells))["z"], numbers)


@pytest.mark.parametrize("text", ["<0.5", "1_2", "10²", "1,2,3", "12 34", "5 mg", "#DIV/0!"])
def test_what_is_no_number_stays_text_and_spares_the_other_columns(table, text):
    sites = table(one_column(["1.5", "NA", text]))
    assert sites["z"].dropna().to_dict() == {2: "1.5", 4: text}
    assert sites["x"].tolist() == [0, 1, 2]


def test_a_column_with_both_decimal_marks_is_not_guessed(table):
    assert table(one_column(["1.5", "2.5", "3,5"]))["z"][4].startswith("3,5 (where")


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1,022", 1022, 1.022), ("1.022", 1.022, 1022)]
)
def test_an_ambiguous_number_is_named_and_settled_by_decimal(table, cell, point, comma):
    content = one_column(["640", cell])
    with pytest.raises(ValueError, match=f"Column 'z', row 3: '{cell}' may be .* decimal="):
        table(content)
    assert table(content, decimal=".")["z"][3] == point
    assert table(content, decimal=",")["z"][3] == comma


def test_a_point_is_decimal_between_commas(table):
    assert table(one_column(["640", "1.022"], ","))["z"][3] == 1.022


@pytest.mark.parametrize(
    ("labels", "kept"), [(["ZA", "NA"], ["ZA", "NA"]), (["Ah", "NA", "Nan"], ["Ah", "Nan"])]
)
def test_na_is_a_label_only_among_country_codes(table, labels, kept):
    assert table(one_column(labels))["z"].dropna().tolist() == kept


@pytest.mark.parametrize(
    ("header", "epsg"),
    [
        ("LONGITUDE,Lat", 4326),
        ("Long. (°E),Lat. (°N)", 4326),
        ("decimalLongitude,decimalLatitude", 4326),
        ("lon_dd,lat_dd", 4326),
        ("Easting,Northing", None),
        ("X [m],Y [m]", None),
        ("POINT_X,POINT_Y", None),
        ("Xloc,Yloc", None),
    ],
)
def test_coordinates_are_known_by_their_names(table, header, epsg):
    sites = table(f"z,{header}\n7,5,52\n")
    assert sites.get_coordinates().to_numpy().tolist() == [[5, 52]]
    assert (sites.crs and sites.crs.to_epsg()) == epsg


def test_the_crs_chooses_between_degrees_and_metres(table):
    content = "x,y,lon,lat\n181072,333611,5.7,50.9\n"
    assert table(content).geometry.x.item() == 5.7
    assert table(content, crs=28992).geometry.x.item() == 181072


def test_the_index_is_the_row_that_a_spreadsheet_shows(table):
    sites = table('Survey\n\nx,y,note\nm,m,\n1,2,"two\nlines"\n\n# moved\n3,4,\nx,y,note\n5,6,\n')
    assert sites["x"].to_dict() == {5: 1, 8: 3, 10: 5}


def test_a_row_without_coordinates_has_no_point(table):
    sites = table("x,y,z\n1,2,3\n,2,4\n-9999,2,-9999\n", nodata=-9999)
    assert sites.geometry.isna().tolist() == [False, True, True]
    np.testing.assert_array_equal(sites["z"], [3, 4, np.nan])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("# x y z\n1 2 3\n4 5 6\n", {}),
        ("# x,y,z\n1,2,3\n4,5,6\n", {}),
        ('"x" "y" "z"\n"1" 1 2 3\n"2" 4 5 6\n', {}),
        ("id,x,y,z\n#1,1,2,3\n#2,4,5,6\n", {}),
        ("Bounds,0,9\nx,y,2001\n1,2,3\n4,5,6\n", {}),
        ("Zinc by x, y\nx\ty\tz\n1\t2\t3\n4\t5\t6\n", {}),
        ("Wells\n3\nX location\nY location\nz   ppm\n1 2 3\n4 5 6\n", {}),
        ("1 2 3\n4 5 6\n", {"x": "column_1", "y": "column_2"}),
        ("Wells\nE;N;z\n1;2;3\n4;5;6\n", {"x": "E", "y": "N"}),
        ("x,y,column_4,\n1,2,0,3\n4,5,0,6\n", {}),
        ("x,y,geometry\n1,2,3\n4,5,6\n", {}),
    ],
)
def test_headers_of_many_kinds(table, content, options):
    sites = table(content, **options)
    assert sites.get_coordinates().to_numpy().tolist() == [[1, 2], [4, 5]]
    assert sites.iloc[:, -2].tolist() == [3, 6]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("\n\n", {}, "nothing but blank"),
        ("x,y,z\n", {}, "no rows below"),
        ("a;b;c\n1;2;3\n", {}, "among the columns 'a', 'b', 'c'. Name them with x="),
        ("1,2,3\n4,5,6\n", {}, "'column_1', 'column_2'"),
        ("x,x,y\n1,2,3\n", {}, "unclear"),
        ("x,y,z\n1,2,3\n1,2,3,5\n", {}, "Row 3 has 4 cells"),
        ("x y z w\n1 2 3 4\n1 2 4\n", {}, "Row 3 has 3 cells"),
        ('x,y,z\n1,2,"a\n3,4,b\n5,6,c\n', {}, "Row 2 opens a quote"),
        ("lon,lat,z\n5,52,1\n5°3'Q,52,1\n", {}, "Column 'lon', row 3"),
        ("lon,lat,z\n5,52,1\n", {"crs": 28992}, "hold degrees"),
        ("lon,lat,z\n5,52,1\n", {"x": "lat", "y": "lon"}, "Swap them"),
        ("x,y,z\n,1,2\n", {}, "No row has both"),
        ("x,y\n1,2\n", {"crs": "Dutch"}, "no known CRS"),
        ("x,y\n1,2\n", {"layer": "a"}, "layer= does not apply"),
        ("x,y\n1,2\n", {"decimal": ";"}, "no decimal mark"),
        ("x,y\n1,2\n", {"encoding": "hex"}, "is unknown"),
        ("x,y\n1,é\n", {"encoding": "ascii"}, "Row 2 is not ascii"),
        (bytes(range(256)), {}, "no text"),
        (gzip.compress(b"x,y\n1,2\n", mtime=0)[:-9], {"name": "cut.csv.gz"}, "cannot be unpacked"),
        ("x,y\n1,2\n", {"name": "table.xlsx"}, "cannot be opened as an Excel"),
    ],
)
def test_refusals_name_the_cause(table, content, options, message):
    with pytest.raises(ValueError, match=message):
        table(content, **options)


def test_an_unknown_coordinate_column_gets_a_suggestion(table):
    with pytest.raises(KeyError, match="Did you mean 'Oost'"):
        table("Oost;Noord\n1;2\n", x="oost", y="Noord")


@pytest.mark.parametrize(
    ("last", "message", "rows"),
    [("Source: survey", "Row 3 holds only 'Source", 1), ("4,5", "Row 3 has 2 cells", 2)],
)
def test_a_note_or_a_short_row_is_reported(table, last, message, rows):
    with pytest.warns(VarioWarning, match=message):
        assert len(table(f"x,y,z\n1,2,3\n{last}\n")) == rows


def test_a_code_page_is_guessed_aloud_or_given(table):
    with pytest.warns(VarioWarning, match="Windows-1252, so row 2"):
        assert table("x,y,name\n1,2,Liège\n".encode("cp1252"))["name"][2] == "Liège"
    assert table("x,y,name\n1,2,Тула\n".encode("cp1251"), encoding="cp1251")["name"][2] == "Тула"


def test_sheets_are_chosen_and_their_text_is_parsed(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Notes on the survey"])
    for row in [["Zinc"], [], ["x", "y", "z"], [1, 2, 1.022], [3, 4, " 2,5"], [5, 6, "#N/A"]]:
        (book["1990"] if "1990" in book else book.create_sheet("1990")).append(row)
    book.save(path)
    pd.testing.assert_series_equal(
        read(path)["z"], pd.Series([1.022, 2.5, np.nan], pd.Index([4, 5, 6], name="row"), name="z")
    )
    book.copy_worksheet(book["1990"])["C4"] = 9
    book.save(path)
    with pytest.raises(ValueError, match="several sheets: '1990', '1990 Copy'"):
        read(path)
    assert read(path, layer="1990 Copy")["z"][4] == 9


PIECES = [*',,;;\t  |\n\n\n\r""#.-\'(\0\ufeffé²٣', "x", "y", "lat", "lon", "NA", "1", "2", "234"]
HEADERS = ["", "x,y,z\n", "x;y\n", "x y z\n", "lon\tlat\t\n", "title\n2\nx\ny\n"]
NEAR_TABLES = st.builds(
    lambda header, pieces, encoding: (header + "".join(pieces)).encode(encoding, "replace"),
    st.sampled_from(HEADERS),
    st.lists(st.sampled_from([*PIECES, "1,2,3\n", "1;2\n", "1 2 3\n", "1e999"]), max_size=30),
    st.sampled_from(["utf-8", "utf-8", "utf-16", "utf-16-be", "cp1252"]),
)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(content=NEAR_TABLES | st.binary(max_size=40))
def test_any_bytes_give_a_table_or_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VarioWarning)
        try:
            sites = read(path)
        except ValueError as error:
            # The reader's own messages end with a remedy in a sentence of its own.
            assert str(error).startswith("fuzzed.csv") and str(error).endswith(".")
            assert ". " in str(error) and "\n" not in str(error)
        else:
            assert sites.geometry.notna().any() and sites.columns.is_unique


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    cents=st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]),
    separator=st.sampled_from(",;\t| "),
)
def test_written_numbers_read_back(tmp_path_factory, cents, marks, separator):
    numbers = [amount / 100 for amount in cents]
    cells = [f'"{number:,.2f}"'.translate(str.maketrans(",.", marks)) for number in numbers]
    path = tmp_path_factory.getbasetemp() / "written.txt"
    path.write_text(one_column(cells, separator), "utf-8")
    assert read(path)["z"].tolist() == numbers
