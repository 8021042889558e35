import zipfile

import numpy as np
import pytest
import shapely

from meshes.projection import to_lonlat
from meshes.shapes import holes_of, parts
from tests.malaria_regions.inputs.samples import (
    COUNTRY,
    EAST,
    WEST,
    geojson,
    read,
    refusal,
    reprojected,
    true_area,
    vector,
    warned,
)

LAKE = shapely.Point(-1.3, 12.5).buffer(0.15)
LAND = COUNTRY - LAKE


def zipped(folder):
    vector(folder / "a.shp", [LAND])
    with zipfile.ZipFile(folder / "my country!.zip", "w") as archive:
        for part in folder.glob("a.*"):
            archive.write(part, f"some folder/My Land{part.suffix.upper()}")
        archive.writestr("__MACOSX/._My Land.shp", "junk")
    return folder / "my country!.zip"


def upper_case(folder):
    vector(folder / "a.shp", [reprojected(LAND, 32630)], "EPSG:32630")
    for part in list(folder.glob("a.*")):
        part.rename(folder / f"my land{part.suffix.upper()}")
    return folder / "my land.SHP"


def layers(folder):
    vector(folder / "a.gpkg", [WEST], layer="west")
    vector(folder / "a.gpkg", [shapely.Point(0, 0)], layer="towns")
    return {"file": vector(folder / "a.gpkg", [LAND], layer="land"), "layer": "Land"}


def kmz(folder):
    with zipfile.ZipFile(folder / "a.kmz", "w") as archive:
        archive.write(vector(folder / "a.kml", [LAND], driver="KML"), "doc.kml")
    return folder / "a.kmz"


FORMS = {
    "geojson named json": lambda folder: geojson(folder / "a.json", [LAND]),
    "geojson with a mark": lambda folder: geojson(folder / "a.geojson", [LAND], "utf-8-sig"),
    "geojson in utf-16": lambda folder: geojson(folder / "a.geojson", [LAND], "utf-16"),
    "geojson in utm": lambda folder: vector(folder / "a.geojson", [reprojected(LAND, 32630)], "EPSG:32630"),
    "heights": lambda folder: geojson(folder / "a.geojson", [shapely.force_3d(LAND, 300)]),
    "shapefile with heights": lambda folder: vector(folder / "a.shp", [shapely.force_3d(LAND, 300)]),
    "zipped": zipped,
    "upper case": upper_case,
    "layers": layers,
    "flatgeobuf": lambda folder: vector(folder / "a.fgb", [LAND]),
    "kml": lambda folder: vector(folder / "a.kml", [LAND], driver="KML"),
    "kmz": kmz,
    "web mercator": lambda folder: vector(folder / "a.shp", [reprojected(LAND, 3857)], "EPSG:3857"),
    "utm on adindan": lambda folder: vector(folder / "a.shp", [reprojected(LAND, 20135)], "EPSG:20135"),
    "crs given": lambda folder: {
        "file": vector(folder / "a.shp", [reprojected(LAND, 32630)], None),
        "crs": 32630,
    },
    "longitudes to 360": lambda folder: geojson(folder / "a.json", [shapely.affinity.translate(LAND, 360)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_land(form, tmp_path):
    inputs = read({"domain.boundary": FORMS[form](tmp_path)})
    assert inputs.mesh.land.area == pytest.approx(true_area(LAND), rel=5e-4)
    assert to_lonlat(inputs.mesh.land, inputs.crs).symmetric_difference(LAND).area < 0.01
    assert not inputs.warnings


def test_missing_system_is_lonlat_only_if_plainly_so(tmp_path):
    inputs = read({"domain.boundary": vector(tmp_path / "a.shp", [LAND], None)})
    assert inputs.mesh.land.area == pytest.approx(true_area(LAND), rel=5e-4)
    assert warned(inputs, "a.shp", "longitude and latitude")
    assert "look like" in refusal({"domain.boundary": {"file": tmp_path / "a.shp", "crs": 32630}})
    metres = [reprojected(LAND, 32630)]
    assert "set crs" in refusal({"domain.boundary": vector(tmp_path / "b.shp", metres, None)})
    assert "set crs" in refusal({"domain.boundary": geojson(tmp_path / "b.json", metres)})


def test_several_layers_are_not_guessed(tmp_path):
    assert "set layer to one of 'west', 'land'" in refusal({"domain.boundary": layers(tmp_path)["file"]})


def test_slivers_between_features_are_filled_but_lakes_stay(tmp_path):
    sliver = shapely.Polygon([(-1.5, 12.1), (-1.5, 12.9), (-1.501, 12.5)])
    inputs = read({"domain.boundary": geojson(tmp_path / "a.json", [WEST - sliver, EAST - LAKE, None])})
    assert len(holes_of(inputs.mesh.land)) == len(parts(inputs.mesh.land)) == 1
    assert warned(inputs, "1 sliver")
    assert warned(inputs, "1 row", "no polygon")


def test_invalid_ring_keeps_both_its_loops(tmp_path):
    bow_tie = shapely.Polygon([(-2, 12), (-1, 13), (-1, 12), (-2, 13)])
    inputs = read({"domain.boundary": geojson(tmp_path / "a.json", [bow_tie])})
    assert inputs.mesh.land.area == pytest.approx(true_area(COUNTRY) / 2, rel=0.003)
    assert warned(inputs, "repaired")


def test_what_is_too_small_to_mesh_is_reported(tmp_path):
    land = COUNTRY - shapely.Point(-1.5, 12.5).buffer(0.005) | shapely.Point(-0.8, 12.5).buffer(0.005)
    inputs = read({"domain.boundary": geojson(tmp_path / "a.json", [land])})
    assert warned(inputs, "1 island")
    assert warned(inputs, "1 lake")


@pytest.mark.parametrize(
    "shapes",
    [
        [shapely.box(179.5, -17, 180, -16), shapely.box(-180, -17, -179.5, -16)],
        [shapely.box(179.5, -17, 180.5, -16)],
        [shapely.Polygon([(179.5, -17), (-179.5, -17), (-179.5, -16), (179.5, -16)])],
    ],
)
def test_antimeridian(shapes, tmp_path):
    inputs = read({"domain.boundary": geojson(tmp_path / "a.json", shapes)})
    assert inputs.mesh.land.area == pytest.approx(true_area(shapely.box(0, -17, 1, -16)), rel=5e-4)
    assert len(parts(inputs.mesh.land)) == 1
    back = to_lonlat(inputs.mesh.land, inputs.crs)
    assert back.area == pytest.approx(1, rel=1e-3)
    assert back.bounds[::2] == (-180, 180)


def test_quarter_of_a_million_vertices(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 250_000, endpoint=False)
    radius = 1 + 0.02 * np.sin(200 * angle) + 1e-4 * np.random.default_rng(0).random(len(angle))
    land = shapely.Polygon(np.column_stack([30 + radius * np.cos(angle), radius * np.sin(angle)]))
    inputs = read({"domain.boundary": vector(tmp_path / "a.shp", [land])})
    assert inputs.mesh.land.area == pytest.approx(true_area(land), rel=1e-3)


def test_default_resolution_gives_about_twenty_thousand_nodes(country):
    assert read({**country, "domain.resolution_km": None}).mesh.size == pytest.approx(20_000, rel=0.05)


def test_bare_polygon_is_in_km_unless_the_data_are_on_earth():
    assert read({"domain.boundary": shapely.box(0, 0, 50, 30)}).mesh.land.area == pytest.approx(1500)
    inputs = read({"domain.boundary": COUNTRY, "data.prevalence": "lat / 100"})
    assert inputs.mesh.land.area == pytest.approx(true_area(COUNTRY), rel=5e-4)
    assert (inputs.prevalence.min(), inputs.prevalence.max()) == pytest.approx((0.12, 0.13), abs=1e-4)


@pytest.mark.parametrize(
    ("shapes", "cause"),
    [
        ([], "no polygon"),
        ([COUNTRY.exterior.envelope.boundary], "lines"),
        ([shapely.box(-170, -60, 10, 70)], "too much"),
    ],
)
def test_unusable_outlines_are_refused(shapes, cause, tmp_path):
    message = refusal({"domain.boundary": geojson(tmp_path / "a.json", shapes)})
    assert message.startswith("domain.boundary: a.json")
    assert cause in message


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson", "kml", "fgb", "zip"])
def test_file_cut_short_is_refused(ending, tmp_path):
    pieces = [shapely.Point(k, 0).buffer(0.6, 64) for k in range(3)]
    driver = "KML" if ending == "kml" else None
    path = zipped(tmp_path) if ending == "zip" else vector(tmp_path / f"a.{ending}", pieces, driver=driver)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert path.name in refusal({"domain.boundary": path})
