"""A whole record in fields.h5.nc, and back."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import shapely

from malaria_regions.results.fields import meanings, start_date
from malaria_regions.results.folder import FIELDS_FILE, finish_saving
from malaria_regions.results.gis import add_array, add_field, gis_file, set_attributes
from malaria_regions.results.grid import Grid
from malaria_regions.results.record import Record
from malaria_regions.results.tables import plain
from meshes.errors import InputError
from meshes.mesh import Mesh

FORMAT_VERSION = 1
_DOCUMENTS = ("summary", "scenario", "given", "checksums", "versions")
_TABLES = ("districts", "timeline", "history")


def write_record(record: Record, grid: Grid, path: Path) -> None:
    with gis_file(path, record.mesh, record.crs, grid, start=start_date(record), days=record.days) as file:
        set_attributes(
            file,
            title=record.summary["name"],
            source="malaria-regions",
            format_version=np.int32(FORMAT_VERSION),
            command=record.command,
            status=record.summary["status"],
            projection=json.dumps(record.crs),
            **{key: json.dumps(plain(getattr(record, key))) for key in _DOCUMENTS},
        )
        for name, meaning in meanings(record).items():
            add_field(file, grid, name, record.fields[name], meaning)
        # Metres do not convert back to the very same km, and a run that starts from this one needs them.
        add_list(file, "points_km", record.mesh.points.ravel())
        shapes = shapely.GeometryCollection([record.region, *record.district_polygons])
        add_list(file, "shapes_km", np.frombuffer(shapes.wkb, np.uint8))
        for name in _TABLES:
            if (table := getattr(record, name)) is not None:
                _add_table(file, name, table)


def read_record(path: Path) -> Record:
    """Read a result's folder, or its fields file."""
    with saved_file(path, "result", FORMAT_VERSION) as file:
        if "command" not in file.attrs:
            raise InputError(f"{file.filename} is not the result of one run; read a study with study.open()")
        return _record(file)


@contextmanager
def saved_file(path: Path, kind: str, newest_format: int) -> Iterator[h5py.File]:
    """Open the fields file of a result or a study. Whatever goes wrong in reading it becomes an InputError."""
    finish_saving(path if path.is_dir() else path.parent)
    path = path / FIELDS_FILE if path.is_dir() else path
    remedy = f"give the folder of a saved {kind}, or its {FIELDS_FILE}"
    if not path.is_file():
        raise InputError(f"{path} does not exist; {remedy}")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if (version := int(np.ravel(file.attrs["format_version"])[0])) > newest_format:
                raise InputError(
                    f"{path} is in format {version}, newer than format {newest_format} that this release "
                    "reads; upgrade malaria-regions"
                )
            yield file
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied") from None
    except (OSError, KeyError, ValueError, RuntimeError, shapely.errors.ShapelyError):
        raise InputError(f"{path} is damaged or is not a saved {kind}; {remedy}") from None


def _record(file: h5py.File) -> Record:
    documents = {key: json.loads(file.attrs[key]) for key in _DOCUMENTS}
    documents |= {name: _table(file, name) for name in _TABLES}
    region, *districts = shapely.from_wkb(file["shapes_km"][...].tobytes()).geoms
    return Record(
        command=file.attrs["command"].decode(),
        given=tuple(documents.pop("given")),
        mesh=Mesh(file["points_km"][...].reshape(-1, 2), file["face_nodes"][...]),
        crs=json.loads(file.attrs["projection"]),
        days=file["time"][...],
        fields={name: file[name][...] for name in file if "location" in file[name].attrs},
        region=region,
        district_polygons=tuple(districts),
        **documents,
    )


def add_list(file: h5netcdf.File, name: str, values: Any) -> None:
    file.dimensions[f"{name}_item"] = len(values)
    add_array(file, name, (f"{name}_item",), values)


def _add_table(file: h5netcdf.File, name: str, table: pd.DataFrame) -> None:
    """A column of numbers is the variable NAME_COLUMN; NAME lists the columns and holds those of text."""
    file.dimensions[f"{name}_row"] = len(table)
    text = {}
    for column, values in table.items():
        if values.dtype.kind in "iuf":
            add_array(file, f"{name}_{column}", (f"{name}_row",), values.to_numpy())
        else:
            text[column] = plain(values.tolist())
    add_array(file, name, (), np.int32(0), columns=json.dumps(list(table)), text=json.dumps(text))


def _table(file: h5py.File, name: str) -> pd.DataFrame | None:
    if name not in file:
        return None
    columns, text = (json.loads(file[name].attrs[key]) for key in ("columns", "text"))
    return pd.DataFrame({c: text[c] if c in text else file[f"{name}_{c}"][...] for c in columns})
