import json
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely
from pyogrio import raw

from malaria_regions import Result
from malaria_regions.results.vectors import write_vectors
from tests.malaria_regions.results.made_up import NAMES, REGION, crs_at, km


def features(folder):
    collection = json.loads((folder / "region.geojson").read_text())
    assert set(collection) == {"type", "features"}
    return collection["features"]


@pytest.mark.parametrize("centre", [(-2, 12), (179.9, -17)])
def test_the_region_is_valid_geojson_of_the_true_area(record, tmp_path, centre):
    record = replace(record, crs=crs_at(*centre))
    write_vectors(record, tmp_path)
    (feature,) = features(tmp_path)
    region = shapely.geometry.shape(feature["geometry"])
    assert region.is_valid and region == Result(record).region
    assert all(
        part.exterior.is_ccw and not any(hole.is_ccw for hole in part.interiors) for part in region.geoms
    )
    assert all(part.bounds[2] - part.bounds[0] < 2 for part in region.geoms)
    assert np.abs(region.bounds).max() <= 180
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(region)
    assert area / 1e6 == pytest.approx(REGION.area, rel=1e-5)
    back = shapely.make_valid(shapely.transform(region, lambda p: km(*p.T, record.crs).T), method="structure")
    assert (back ^ REGION).area < 1e-5 * REGION.area
    assert feature["properties"]["spend"] == 1.2e7


def test_a_map_without_a_crs_stays_in_km(record, tmp_path):
    write_vectors(replace(record, crs=None), tmp_path)
    assert (shapely.geometry.shape(features(tmp_path)[0]["geometry"]) ^ REGION).area < 1e-5


def test_an_empty_region_has_no_feature(record, tmp_path):
    write_vectors(replace(record, region=shapely.Polygon()), tmp_path)
    assert features(tmp_path) == []
    assert len(raw.read(tmp_path / "plan.gpkg", layer="region")[2]) == 0


def test_the_geopackage_has_each_district_with_its_figures(record, tmp_path):
    write_vectors(record, tmp_path)
    about, _, shapes, columns = raw.read(tmp_path / "plan.gpkg", layer="districts")
    table = dict(zip(about["fields"], columns, strict=True))
    assert about["crs"] == "EPSG:4326" and list(table["district"]) == NAMES
    np.testing.assert_equal(table["nets"], record.districts["nets"].to_numpy())
    assert list(shapely.contains_xy(shapely.from_wkb(shapes), -2.8, 12)) == [True, False, False]
