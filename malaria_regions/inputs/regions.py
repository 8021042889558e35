"""region.shape, region.include and region.exclude."""

from typing import Any

import numpy as np
import shapely

from malaria_regions.inputs.ledger import Entry, Ledger
from malaria_regions.inputs.site import Site
from malaria_regions.scenario import MapFile
from meshes.errors import InputError
from meshes.files.polygons import PolygonFile
from meshes.formula import Formula
from meshes.mesh import Floats, Geometry
from meshes.shapes import dissolved, parts, polygonal

_SAME_LINE_KM = 0.01


def read_shape(key: str, value: Any, site: Site, ledger: Ledger) -> Geometry | Floats:
    """A polygon in km, or nodal values that are positive inside."""
    if isinstance(value, str):
        return np.ones(site.mesh.size)
    with ledger.reading(key) as entry:
        if isinstance(value, MapFile | shapely.Geometry):
            return _polygon(value, site, entry, must_overlap=key != "region.exclude")
        values = site.nodal(value)
        if not np.isfinite(values).all():
            node = np.argmin(np.isfinite(values))
            raise InputError(
                f"is {values[node]} at {site.land.place(site.mesh.points[node])}; "
                "it must be a number everywhere"
            )
        if np.isin(
            values, (0, 1)
        ).all():  # A test such as x < 30: the edge lies between the nodes that differ.
            values = 2 * values - 1
        share = np.average(values > 0, weights=site.mesh.node_areas)
        what = value.text[:80] if isinstance(value, Formula) else "given from Python"
        entry.understood = f"{what}: positive on {share:.0%} of the land"
        return values


def _polygon(value: MapFile | Geometry, site: Site, entry: Entry, *, must_overlap: bool) -> Geometry:
    land = site.land
    if isinstance(value, MapFile):
        file, polygons = land.polygons(value, entry)
    else:
        file = PolygonFile.given(value, on_earth=land.crs is not None)
        polygons = file.projected(land.crs, entry.notes)
    if not polygons:
        entry.understood = f"{file.name}: empty"
        return shapely.Polygon()
    polygon = _up_to_the_border(dissolved(polygons)[0], site)
    area = polygon.intersection(site.mesh.land).area
    if not area:
        if polygon.intersection(land.outline).area:
            entry.notes.append(
                f"{file.name} covers only land too small for the mesh; lower domain.resolution_km"
            )
        elif must_overlap:
            raise land.elsewhere(file.name, file.extent())
        else:
            entry.notes.append(f"{file.name} lies outside the outline, at {file.extent()}, and has no effect")
    entry.understood = f"{file.name}: {area:,.6g} km² of the land"
    return polygon


def _up_to_the_border(polygon: Geometry, site: Site) -> Geometry:
    """Where a polygon follows the outline, add the slivers by which the mesh sticks out of the outline.

    Otherwise they would stay untreated, and the country's own border would be charged as the region's edge.
    """
    shapely.prepare(polygon)
    slivers = parts(site.mesh.land.difference(site.land.outline))
    slivers = slivers[shapely.dwithin(polygon, slivers, _SAME_LINE_KM)]
    spacing, added = site.mesh.spacing, []
    for sliver in slivers:
        around = shapely.clip_by_rect(polygon, *sliver.buffer(spacing, quad_segs=1).bounds)
        around = polygonal(shapely.make_valid(around))
        shared = sliver.boundary.intersection(around.buffer(_SAME_LINE_KM, quad_segs=1)).length
        if (
            shared > sliver.length / 4
            and around.intersection(sliver).area < 0.05 * sliver.area + _SAME_LINE_KM * shared / 4
        ):
            added.append(
                sliver.intersection(around.buffer(spacing, quad_segs=2)).buffer(1e-6, join_style="mitre")
            )
    return polygonal(shapely.union_all([polygon, *added])) if added else polygon
