from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import rasterio
import rasterio.warp
from matplotlib import pyplot
from typer.testing import CliRunner

from malaria_regions import Result
from malaria_regions.cli.app import app
from tests.malaria_regions.results.made_up import DAYS, km, prevalence


def export(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)])


def test_a_geotiff_has_a_band_for_each_date(saved, record, tmp_path):
    assert export(saved, tmp_path / "prevalence.tif", "--pixel-km", 1).exit_code == 0
    with rasterio.open(tmp_path / "prevalence.tif") as raster:
        assert raster.res == (1000, 1000) and raster.descriptions[1] == "prevalence 2026-05-31"
        (x,), (y,) = rasterio.warp.transform("EPSG:4326", raster.crs, [-2.5], [12.2])
        (found,) = raster.sample([(x, y)])
        centre = np.divide(raster.xy(*raster.index(x, y)), 1000)
    assert np.abs(centre - km(-2.5, 12.2, record.crs)).max() <= 0.5
    np.testing.assert_allclose(found, prevalence(*centre, DAYS), 1e-6)


def test_one_day_and_a_static_field(record, tmp_path):
    result = Result(record)
    with rasterio.open(result.to_geotiff("nets", tmp_path / "a.tif", day=91)) as raster:
        assert raster.descriptions == ("nets 2026-05-31",)
    with rasterio.open(result.to_geotiff("population", tmp_path / "a.tif")) as raster:
        people = np.nansum(raster.read()) * np.prod(raster.res) / 1e6
    assert people == pytest.approx(record.fields["population"] @ record.mesh.node_areas, rel=0.005)


def test_paraview_gets_the_mesh_on_each_day(saved, tmp_path):
    assert export(saved, tmp_path / "plan.pvd").exit_code == 0
    pieces = ElementTree.parse(tmp_path / "plan.pvd").findall("Collection/DataSet")
    assert [float(piece.get("timestep")) for piece in pieces] == list(DAYS)
    assert export(saved, tmp_path / "one.vtu", "--day", 182.5).exit_code == 0
    for name in (pieces[2].get("file"), "one.vtu"):
        mesh = meshio.read(tmp_path / name)
        np.testing.assert_allclose(mesh.point_data["prevalence"], prevalence(*mesh.points.T[:2], 182.5), 1e-6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["prevalance.tif"], "did you mean prevalence?"),
        (["nets.tif", "--day", "50"], "choose one of 0, 91.25"),
        (["nets.tif", "--pixel-km", "0"], "positive"),
        (["nets.tif", "--pixel-km", "0.001"], "km or more"),
        (["nets.png"], "end the name in .tif"),
        (["a.vtu", "--field", "nets"], "leave out --field"),
    ],
)
def test_bad_requests_get_one_line(saved, tmp_path, arguments, cause):
    done = export(saved, tmp_path / arguments[0], *arguments[1:])
    assert done.exit_code == 2 and cause in done.output and done.output.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_xarray_on_nodes_and_on_pixels(record, tmp_path):
    nodes = Result(record).to_xarray()
    expected = prevalence(*km(nodes.lon, nodes.lat, record.crs), 365)
    np.testing.assert_allclose(nodes.prevalence.sel(time=np.datetime64("2027-03-01")), expected, 1e-6)
    assert nodes.node_area.sum() == pytest.approx(record.mesh.land.area)
    nodes.to_netcdf(tmp_path / "nodes.nc")
    pixel = Result(record).to_xarray(pixel_km=2).prevalence.sel(x=11e3, y=-31e3)
    np.testing.assert_allclose(pixel, prevalence(11, -31, DAYS), 1e-6)


def test_plots_and_the_notebook_summary(record):
    result = Result(record)
    titles = [
        text.get_text() for figure in (result.plot(), result.plot("nets", day=0)) for text in figure.texts
    ]
    pyplot.close("all")
    assert {record.summary["name"], "c  Prevalence after 1 year", "Nets, 2026-03-01"} <= set(titles)
    page = result._repr_html_()
    assert "USD 12 million" in page and "&lt;i&gt;3 cells" in page and "<i>" not in page
