"""One HDF5 file that GIS programs open both as a mesh (UGRID) and as rasters (CF).

QGIS is particular: every text attribute must be of fixed length, everything must be in the root group,
time must be floating point, and the mesh's CRS needs both `crs:wkt` and `node_x:grid_mapping`.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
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
from meshes.mesh import Floats, Mesh

METRES = 1000.0  # in a km
# Even short arrays are compressed, since gzip's checksum then shows up damage to them.
_PACKING: dict[str, Any] = {"compression": "gzip", "compression_opts": 4, "shuffle": True}
_PLANE = (
    'LOCAL_CS["Plane",LOCAL_DATUM["None",32767],UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)


@contextmanager
def gis_file(
    path: Path, mesh: Mesh, crs: str | None, grid: Grid, *, start: date, days: Floats | Sequence[float] = (0,)
) -> Iterator[h5netcdf.File]:
    """Give a file that has its mesh, grid, CRS and dates, for `add_field` and `set_attributes`."""
    # HDF5 does not recover from a full disk, so it works in memory and Python writes the bytes.
    memory = io.BytesIO()
    with h5netcdf.File(memory, "w") as file:
        set_attributes(file, Conventions="CF-1.8 UGRID-1.0")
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


def add_field(
    file: h5netcdf.File, grid: Grid, name: str, values: Floats, meaning: Meaning, *, blend: bool = True
) -> None:
    """Write values of shape (nodes,) or (days, nodes) as NAME, and as the raster NAME_grid.

    Without `blend`, a pixel takes the value of its nearest node.
    """
    if not blend:
        rows, nearest = np.arange(grid.weights.shape[0]), grid.weights.argmax(axis=1)
        grid = replace(
            grid, weights=sparse.csr_array((np.ones(len(rows)), (rows, nearest)), grid.weights.shape)
        )
    over_time = ("time",) * (values.ndim - 1)
    on_nodes = _field(file, name, (*over_time, "node"), meaning, mesh="mesh", location="node")
    on_nodes[...] = values
    on_pixels = _field(file, f"{name}_grid", (*over_time, "y", "x"), meaning)
    on_pixels[...] = np.stack([grid.sample(row) for row in values]) if over_time else grid.sample(values)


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
        add_array(
            file, f"node_{axis}", ("node",), values * METRES, grid_mapping="crs", **axis_attributes(axis)
        )


def _field(file: h5netcdf.File, name: str, dimensions: tuple[str, ...], meaning: Meaning, **more: str) -> Any:
    variable = file.create_variable(
        name,
        dimensions,
        np.float32,
        fillvalue=np.float32("nan"),
        chunks=tuple(1 if d == "time" else file.dimensions[d].size for d in dimensions),
        **_PACKING,
    )
    set_attributes(variable, **field_attributes(name, meaning), **more)
    return variable
