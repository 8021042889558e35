"""One HDF5 file that GIS programs open both as a mesh (UGRID) and as rasters (CF).

QGIS is particular: every text attribute must be of fixed length, everything must be in the root group,
time must be floating point, and the mesh's CRS needs both `crs:wkt` and `node_x:grid_mapping`.
"""

import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pyproj
from scipy import sparse

from malaria_regions.results.fields import Meaning
from malaria_regions.results.grid import Grid
from malaria_regions.results.names import GRID, variable_names
from meshes.mesh import Floats, Mesh

METRES = 1000.0  # in a km
_PACKING: dict[str, Any] = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
_LAYOUT = ("v110", "v110")  # The oldest in which HDF5's indexes of chunks have checksums.
_UNITS = re.compile(r"1|percent|%|((km|m|day|d|year|s)(-?\d)?( |$))+")  # those that CF is sure to know
_PLANE = (
    'LOCAL_CS["Plane",LOCAL_DATUM["None",32767],UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)


@contextmanager
def gis_file(
    path: Path, mesh: Mesh, crs: str | None, grid: Grid, *, start: date, days: Floats | Sequence[float] = (0,)
) -> Iterator[h5netcdf.File]:
    """Give a file that has its mesh, grid, CRS and dates, for `add_fields` and `set_attributes`."""
    # HDF5 does not recover from a full disk, so it works in memory and Python writes the bytes.
    memory = io.BytesIO()
    with h5netcdf.File(memory, "w", libver=_LAYOUT) as file:
        set_attributes(
            file,
            Conventions="CF-1.8 UGRID-1.0",
            source="malaria-regions",
            history="written by malaria-regions",
        )
        file.dimensions = {
            "time": len(days),
            "node": mesh.size,
            "face": len(mesh.triangles),
            "corner": 3,
            "y": len(grid.y),
            "x": len(grid.x),
        }
        time = {"standard_name": "time", "axis": "T", "calendar": "standard"}
        add_array(
            file, "time", ("time",), np.asarray(days, float), units=f"days since {start} 00:00:00", **time
        )
        add_array(file, "crs", (), np.int32(0), **crs_attributes(crs))
        _add_mesh(file, mesh)
        for name, centres in (("x", grid.x), ("y", grid.y)):
            add_array(file, name, (name,), centres * METRES, axis=name.upper(), **axis_attributes(name))
        yield file
    path.write_bytes(memory.getbuffer())


def add_fields(
    file: h5netcdf.File,
    grid: Grid,
    fields: Mapping[str, Floats],
    meanings: Mapping[str, Meaning],
    *,
    currency: str,
    unblended: Collection[str] = (),
) -> dict[str, str]:
    """Write values of shape (nodes,) or (days, nodes) as NAME and as the raster NAME_grid; return each one's NAME.

    In an `unblended` field, a pixel takes the value of its nearest node.
    """
    variables = variable_names(meanings)
    for name, variable in variables.items():
        values, pixels = fields[name], _nearest(grid) if name in unblended else grid
        about, over_time = _in_cf_terms(name, meanings[name], currency), ("time",) * (values.ndim - 1)
        _field(file, variable, (*over_time, "node"), **about, mesh="mesh", location="node")[...] = values
        _field(file, variable + GRID, (*over_time, "y", "x"), **about)[...] = (
            np.stack([pixels.sample(row) for row in values]) if over_time else pixels.sample(values)
        )
    return variables


def _nearest(grid: Grid) -> Grid:
    rows, nearest = np.arange(grid.weights.shape[0]), grid.weights.argmax(axis=1)
    return replace(grid, weights=sparse.csr_array((np.ones(len(rows)), (rows, nearest)), grid.weights.shape))


def _in_cf_terms(name: str, meaning: Meaning, currency: str) -> dict[str, str]:
    """A field's attributes. CF has no unit of money, so that gets its own, as do units that CF may not know."""
    about = dict(field_attributes(name, meaning))
    about["long_name"] = name.replace("direction", "Direction")  # QGIS would take it for half of a vector.
    units = about.pop("units")
    if currency in meaning.spoken and f"{units} ".startswith(f"{currency} "):
        about["currency"], units = currency, units.removeprefix(currency).strip() or "1"
    return about | {"units" if _UNITS.fullmatch(units) else "stated_units": units}


def add_array(file: h5netcdf.File, name: str, dimensions: tuple[str, ...], values: Any, **about: Any) -> None:
    packing = _PACKING if values.ndim and values.size else {}
    set_attributes(file.create_variable(name, dimensions, values.dtype, data=values, **packing), **about)


def set_attributes(target: Any, **attributes: Any) -> None:
    for key, value in attributes.items():
        target.attrs[key] = (
            np.bytes_(value.encode(errors="replace") or b" ") if isinstance(value, str) else value
        )


def crs_attributes(crs: str | None) -> dict[str, Any]:
    attributes = pyproj.CRS(crs or _PLANE).to_cf()
    return attributes | {"wkt": attributes["crs_wkt"]}


def axis_attributes(axis: str) -> dict[str, str]:
    return {"standard_name": f"projection_{axis}_coordinate", "units": "m"}


def field_attributes(name: str, meaning: Meaning) -> Mapping[str, str]:
    # QGIS lists a field under its long_name, so that is the name which the manual and the API use.
    comment = f"{meaning.title}: {meaning.spoken}".strip(": ")
    return {"long_name": name, "comment": comment, "units": meaning.units, "grid_mapping": "crs"}


def _add_mesh(file: h5netcdf.File, mesh: Mesh) -> None:
    topology = {
        "cf_role": "mesh_topology",
        "topology_dimension": np.int32(2),
        "node_coordinates": "node_x node_y",
        "face_node_connectivity": "face_nodes",
        "face_dimension": "face",
    }
    add_array(file, "mesh", (), np.int32(0), **topology)
    role = {"cf_role": "face_node_connectivity", "start_index": np.int32(0)}
    add_array(file, "face_nodes", ("face", "corner"), mesh.triangles.astype(np.int32), **role)
    for axis, values in zip("xy", mesh.points.T, strict=True):
        # CF allows one variable of each standard name of a projection, and the rasters' axes have those.
        about = {"long_name": f"{axis} of the nodes", "units": "m", "grid_mapping": "crs"}
        add_array(file, f"node_{axis}", ("node",), values * METRES, **about)


def _field(file: h5netcdf.File, name: str, dimensions: tuple[str, ...], **about: str) -> Any:
    variable = file.create_variable(
        name,
        dimensions,
        np.float32,
        fillvalue=np.float32("nan"),
        chunks=tuple(1 if d == "time" else file.dimensions[d].size for d in dimensions),
        **_PACKING,
    )
    set_attributes(variable, **about)
    return variable
