"""The ways in which a table may say where its rows are."""

import numpy as np
import pytest
import shapely


def places(sites):
    return sites.get_coordinates().to_numpy().tolist()


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("6°12'18\"E", 6.205),
        ("6° 12′ 18.0″ W", -6.205),
        ("W 6º12’18’’", -6.205),
        ("-0°12'18''", -0.205),
        ("E006°12,3'", 6.205),
        ("6d12m18sW", -6.205),
        ("6 12 18 e", 6.205),
        ("6:12:18", 6.205),
        ("6-12-18W", -6.205),
        ("6.2E", 6.2),
        ("6,2 °W", -6.2),
        ("6°", 6),
    ],
)
def test_longitudes_in_any_notation(table, cell, degrees):
    sites = table(f"Survey\nlon;lat;z\n{cell};52d30m0s;1\n7;52d30mS;2\n;;3\n")
    np.testing.assert_allclose(places(sites), [[degrees, 52.5], [7, -52.5]])
    assert sites.crs == "EPSG:4326" and sites["lon"][3] == pytest.approx(degrees)


@pytest.mark.parametrize(
    "content",
    [
        'x,y,z\n"6°30\'0""E","52°15\'0""N",1\n',
        "x y z\n6°30'0\"E 52°15'0\"N 1\n",
        "x\ty\tz\n6.5 E\t52.25 N\t1\n",
    ],
)
def test_angles_are_degrees_under_any_name(table, content):
    sites = table(content)
    assert (places(sites), sites.crs) == ([[6.5, 52.25]], "EPSG:4326")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("6°60'E,52N", "'lon', row 2: .* 60 or more"),
        ("6°1'75\"E,52N", "60 or more"),
        ("6.5°30'E,52N", "decimals before"),
        ("52.1N,6.2E", "is no longitude"),
        ("6.2E,92.5N", "beyond 90°"),
    ],
)
def test_impossible_angles_are_refused(table, row, message):
    with pytest.raises(ValueError, match=message):
        table(f"lon,lat,z\n{row},1\n")


def test_whole_degrees_are_no_row_of_units_and_codes_are_no_degrees(table):
    sites = table("lon,lat,z\n6E,52N,<1\n7.5W,3.5S,2\n-9999,-9999,3\n", nodata=-9999)
    assert places(sites) == [[6, 52], [-7.5, -3.5]]


def test_the_lines_of_a_local_grid_are_no_degrees(table):
    with pytest.raises(ValueError, match="'100E' is no number"):
        table("Easting,Northing,z\n100E,50N,1\n")


@pytest.mark.parametrize(
    ("header", "epsg"),
    [
        ("UTM_E,UTM_N", None),
        ("E_UTM33N,N_UTM33N", None),
        ("X_UTM32,Y_UTM32", None),
        ("MGA Easting,MGA Northing", None),
        ("Rechtswert,Hochwert", None),
        ("dec_long_va,dec_lat_va", 4326),
        ("LongitudeMeasure,LatitudeMeasure", 4326),
        ("Longitud,Latitud", 4326),
        ("x,y,UTM_E,UTM_N", None),
        ("lon,lat,lon_dms,lat_dms", 4326),
    ],
)
def test_rarer_names_are_known_and_give_way_to_plain_ones(table, header, epsg):
    sites = table(f"{header}\n5,52{',0' * (header.count(',') - 1)}\n")
    assert (places(sites), sites.crs and sites.crs.to_epsg()) == ([[5, 52]], epsg)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("srid", [None, 28992])
@pytest.mark.parametrize("form", ["text", "hex"])
def test_a_column_of_geometries(table, separator, srid, form):
    shapes = [shapely.Point(1, 2), shapely.Point(3, 4).buffer(1, quad_segs=1000)]
    if form == "hex":
        cells = shapely.to_wkb(shapely.set_srid(shapes, srid or 0), hex=True, include_srid=True)
    else:
        prefix = f"SRID={srid};" if srid else ""
        cells = [f'"{prefix}{text}"' for text in shapely.to_wkt(shapes, rounding_precision=-1)]
    rows = [("Plots",), ("geometry", "z"), *zip(cells, "12", strict=True), ("", "3")]
    sites = table("\n".join(map(separator.join, rows)))
    assert sites.geometry[:2].geom_equals_exact(shapes[0], 0).tolist() == [True, False]
    assert shapely.equals_exact(sites.geometry[4], shapes[1], 1e-12) and sites.geometry[5] is None
    assert (sites["z"].tolist(), sites.crs and sites.crs.to_epsg()) == ([1, 2, 3], srid)


@pytest.mark.parametrize(
    ("second", "message"),
    [("POINT (3)", "row 3: 'POINT .3.' is no geometry"), ("SRID=4326;POINT(3 4)", "mixes")],
)
def test_faulty_geometries_are_refused(table, second, message):
    with pytest.raises(ValueError, match=message):
        table(f"wkt,z\nSRID=28992;POINT(1 2),1\n{second},2\n")


@pytest.mark.parametrize("content", ["1 2 3\n4 5 6\n", "# heights\n1,2,3\n4,5,6\n"])
def test_three_bare_columns_of_a_xyz_file(table, content):
    sites = table(content, "a.xyz")
    assert (places(sites), sites["z"].tolist()) == ([[1, 2], [4, 5]], [3, 6])
    assert table(content, "a.xyz", x="column_2", y="column_1")["column_3"].tolist() == [3, 6]


@pytest.mark.parametrize(
    ("header", "x", "place"),
    [
        ("depth,a,b", "depth", [1, 0]),
        ("level,x,y", "level", [1, 0]),
        ("depth,y,b", "depth", [1, 0]),
        ("Oost,y,b", "Oost", [1, 2]),
        ("x_new,y,x", "x_new", [1, 2]),
    ],
)
def test_x_alone_is_a_line_unless_a_y_goes_with_it(table, header, x, place):
    assert places(table(f"{header}\n1,2,3\n", x=x)) == [place]
