import numpy as np
import pytest
import shapely

from tests.malaria_regions.inputs.samples import (
    EAST,
    WEST,
    by_district,
    geojson,
    people,
    raster,
    read,
    refusal,
    vector,
    warned,
)


def on_rectangle(folder, shapes, changes=None, **columns):
    inputs = read({"domain.districts": geojson(folder / "d.json", shapes, **columns), **(changes or {})})
    districts = inputs.districts
    assert districts.area.sum(axis=0) == pytest.approx(inputs.mesh.node_areas, rel=1e-7)
    assert districts.people.sum(axis=0) == pytest.approx(1)
    assert shapely.is_valid(districts.polygons).all()
    assert shapely.area(districts.polygons) == pytest.approx(districts.area.sum(axis=1))
    return inputs, dict(zip(districts.names, shapely.area(districts.polygons), strict=True))


def test_gaps_go_to_the_nearest_district(tmp_path):
    inputs, areas = on_rectangle(tmp_path, [shapely.box(1, 1, 20, 39), shapely.box(26, 1, 70, 39)], name="ab")
    assert areas == pytest.approx({"a": 23 * 40, "b": 37 * 40}, rel=1e-3)
    assert warned(inputs, "16%", "nearest")


def test_overlaps_go_to_the_smaller_district(tmp_path):
    shapes = [shapely.box(0, 0, 40, 40), shapely.box(35, 0, 60, 40), shapely.box(5, 5, 5.1, 5.1)]
    inputs, areas = on_rectangle(tmp_path, shapes, name="abc")
    assert areas == pytest.approx({"a": 1400 - 0.01, "b": 1000, "c": 0.01})
    assert warned(inputs, "overlap")


@pytest.mark.parametrize("seed", range(4))
def test_districts_drawn_carelessly_still_share_out_the_land(seed, tmp_path):
    rng = np.random.default_rng(seed)
    sites = shapely.multipoints(rng.uniform(0, (60, 40), (25, 2)))
    cells = shapely.intersection(
        shapely.get_parts(shapely.voronoi_polygons(sites)), shapely.box(0, 0, 60, 40)
    )
    shapes = [
        shapely.Polygon(
            (ring := shapely.get_coordinates(cell.segmentize(1))[:-1]) + rng.normal(0, 0.15, ring.shape)
        )
        for cell in cells
    ]
    _, areas = on_rectangle(tmp_path, shapes, name=[f"d{k}" for k in range(25)])
    assert list(areas.values()) == pytest.approx(shapely.area(cells), abs=4)


def test_neighbours_are_left_out_and_another_country_refused(tmp_path):
    shapes = [shapely.box(0, 0, 59.9, 40), shapely.box(59.9, 0, 90, 40), shapely.box(100, 0, 120, 40)]
    inputs, areas = on_rectangle(tmp_path, shapes, name="abc")
    assert areas == pytest.approx({"a": 2400})
    assert warned(inputs, "'b', 'c'", "left out")
    message = refusal({"domain.districts": geojson(tmp_path / "far.json", shapes[2:], name="c")})
    assert "x 100 to 120" in message
    assert "x 0 to 60" in message


def test_town_smaller_than_a_triangle_gets_its_own_people(tmp_path, country):
    counts = np.ones((200, 200))
    counts[100, 80] = 50_000
    town = shapely.box(-1.70, 12.49, -1.69, 12.50)
    inputs = read(
        country
        | {
            "domain.resolution_km": 15,
            "domain.districts": geojson(
                tmp_path / "d.json", [WEST - town, EAST, town], name=["w", "e", "town"]
            ),
            "data.population": {"file": raster(tmp_path / "p.tif", counts), "units": "count"},
        }
    )
    found = by_district(inputs)
    assert found["town"] == pytest.approx(50_000, rel=0.005)
    assert found["e"] == pytest.approx(5000, rel=0.002)


def test_island_too_small_to_mesh_keeps_its_row_and_its_people(tmp_path):
    island = shapely.box(-0.8, 12.5, -0.79, 12.51)
    counts = np.zeros((200, 200))
    counts[50:150, 50:150], counts[99, 170] = 1, 700
    file = geojson(tmp_path / "d.json", [WEST, EAST, island], name=["w", "e", "island"])
    population = {"file": raster(tmp_path / "p.tif", counts), "units": "count"}
    inputs = read({"domain.boundary": file, "domain.districts": file, "data.population": population})
    assert by_district(inputs) == pytest.approx({"w": 5000, "e": 5000, "island": 700}, rel=1e-3)
    assert people(inputs).max() < 250
    assert warned(inputs, "'island'", "too coarse")


STRIPS = [shapely.box(20 * k, 0, 20 * k + 20, 40) for k in range(3)]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"name": "aab", "fid": [1, 2, 3]}, {"a": 1600, "b": 800}),
        ({"name": "aab", "shapeID": "xyz"}, {"a": 1600, "b": 800}),
        ({"name": "aba", "province": "ppp"}, {"a": 1600, "b": 800}),
        ({"name": "aab", "parent": "pqq"}, {"a (p)": 800, "a (q)": 800, "b": 800}),
        ({"name": "aba", "shapeID": "xyz"}, {"a (x)": 800, "a (z)": 800, "b": 800}),
    ],
)
def test_rows_of_one_name(columns, expected, tmp_path):
    inputs, areas = on_rectangle(tmp_path, STRIPS, {"domain.districts.name": "name"}, **columns)
    assert areas == pytest.approx(expected)
    assert warned(inputs, "same name")


def test_column_of_names_is_found_or_asked_for(tmp_path):
    inputs, areas = on_rectangle(tmp_path, STRIPS, ADM1_EN="ppq", ADM2_PCODE="123", ADM2_EN="abc")
    assert list(areas) == ["a", "b", "c"]
    assert warned(inputs, "ADM2_EN")
    file = geojson(tmp_path / "e.json", STRIPS, one="abc", other="def")
    assert "'one', 'other'" in refusal({"domain.districts": file})
    assert "'one', 'other'" in refusal({"domain.districts": {"file": file, "name": "third"}})


@pytest.mark.parametrize(
    ("encoding", "names", "keep_cpg", "stated"),
    [
        ("UTF-8", ("Kénédougou", "Ɓoto"), False, None),
        ("UTF-8", ("Kénédougou", "Ɓoto"), True, None),
        ("ISO-8859-1", ("Kénédougou", "Léraba"), False, None),
        ("ISO-8859-1", ("Kénédougou", "Comoé"), True, None),
        ("CP1251", ("Запад", "Восток"), True, None),
        ("CP1251", ("Запад", "Восток"), False, "cp1251"),
    ],
)
def test_shapefile_names_in_any_encoding(encoding, names, keep_cpg, stated, tmp_path, country):
    file = vector(tmp_path / "d.shp", [WEST, EAST], columns={"name": names}, encoding=encoding)
    if not keep_cpg:
        file.with_suffix(".cpg").unlink()
    inputs = read(country | {"domain.districts": {"file": file, "encoding": stated}})
    assert inputs.districts.names == names
    assert warned(inputs, "Latin-1") == (encoding == "ISO-8859-1" and not keep_cpg)


def test_stray_bytes_do_not_garble_the_names(tmp_path):
    file = geojson(tmp_path / "d.json", STRIPS, name=["Kénédougou\0", "Comoé\n", "Léraba"], note="??@")
    file.write_bytes(file.read_bytes().replace(b"@", b"\xff"))
    assert read({"domain.districts": file}).districts.names == ("Kénédougou", "Comoé", "Léraba")


def test_table_gives_each_district_its_people_prevalence_and_cost(tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("district;people;rate;cost\nC;90000;30,5;3\nA;100;10;1\nb;2000;20;2\n")
    changes = {
        "data.population": {"file": table, "column": "people"},
        "data.prevalence": {"file": table, "column": "rate", "units": "percent"},
        "costs.area": {"file": table, "column": "cost", "scale": 100},
    }
    inputs, _ = on_rectangle(tmp_path, STRIPS, changes, name="abc")
    assert by_district(inputs) == pytest.approx({"a": 100, "b": 2000, "c": 90_000})
    assert people(inputs) @ inputs.prevalence == pytest.approx(10 + 400 + 0.305 * 90_000)
    assert inputs.mesh.node_areas @ inputs.area_cost == pytest.approx(800 * 600)
    unstated = {"domain.districts": tmp_path / "d.json", "data.prevalence": {"file": table, "column": "rate"}}
    assert "30.5 for 'c' in t.csv" in refusal(unstated)
    assert "domain.districts" in refusal({"data.population": changes["data.population"]})


def test_polygon_attributes_from_another_map_than_the_districts(tmp_path):
    halves = [shapely.box(0, 0, 30, 40), shapely.box(30, 0, 90, 40)]
    file = geojson(tmp_path / "v.json", halves, people=[3000, 12_000], rate=["0.1", None])
    inputs, _ = on_rectangle(
        tmp_path, STRIPS, {"data.population": {"file": file, "column": "people"}}, name="abc"
    )
    assert by_district(inputs) == pytest.approx({"a": 2000, "b": 3000, "c": 4000})
    assert warned(inputs, "partly outside", "6,000")
    assert people(
        read({"data.population": {"file": file, "column": "people", "units": "density"}})
    ).sum() == pytest.approx(1200 * 15_000)
    assert "row 2" in refusal({"data.prevalence": {"file": file, "column": "rate"}})
    assert "'people', 'rate'" in refusal({"data.population": file})


def test_polygons_that_cover_little_are_not_stretched(tmp_path):
    file = geojson(tmp_path / "v.json", STRIPS[:1], value=[0.4])
    inputs = read({"data.population": {"file": file, "scale": 1000}})
    assert people(inputs).sum() == pytest.approx(400)
    assert not inputs.population[inputs.mesh.points[:, 0] > 23].any()
    assert "67% of the land without a value" in refusal({"controls.nets.level": file})
