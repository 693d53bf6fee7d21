"""GeoPackages and shapefiles, which GDAL reads through pyogrio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nearopt.base.extras import geo_library
from nearopt.formats.maps.layer import Layer, as_cell, chosen_layer
from nearopt.formats.source import Source

_LONGEST_DBF_HEADING = 10
_NOT_DATA = ("layer_styles", "qgis_projects")
"""Tables in which QGIS keeps its own settings."""
_UNDEFINED_SYSTEM = "Undefined"
"""A GeoPackage must name a system, and has two whose names start so for layers that have none."""


def read_geopackage(source: Source, path: Path, wanted: str | None) -> Layer:
    """Read the layer that is `wanted`, or the only one, from the copy of `source` at `path`."""
    with _using_gdal(source, "GeoPackage") as pyogrio:
        kinds = dict(pyogrio.list_layers(path).tolist())
        names = [name for name in kinds if name not in _NOT_DATA]
        if wanted is None:
            names = [name for name in names if kinds[name] is not None] or names
        name = chosen_layer(source, names, wanted)

        key = pyogrio.read_info(path, layer=name)["fid_column"]
        layer, keys = _read(pyogrio, path, layer=name)

    if key and key.lower() != "fid":  # the user's own column serves as the primary key
        return layer._replace(columns={key: list(keys), **layer.columns}, feature_ids=keys)
    return layer._replace(feature_ids=keys)


def read_shapefile(source: Source, path: Path) -> Layer:
    """Read the copy of `source` at `path`, which has its other files beside it."""
    for ending in (".shx", ".dbf"):
        if not path.with_suffix(ending).exists():
            raise source.error(
                f"its {ending} file is missing; a shapefile is a .shp, a .shx, a .dbf and a .prj "
                "file of one name, which must be kept together"
            )

    encoding = source.encoding
    if encoding is None and not path.with_suffix(".cpg").exists():
        encoding = _unmarked_encoding(path.with_suffix(".dbf"))
    with _using_gdal(source, "shapefile") as pyogrio:
        layer, _ = _read(pyogrio, path, encoding=encoding)
    _check_complete(source, path)
    return layer._replace(longest_heading=_LONGEST_DBF_HEADING)


def _unmarked_encoding(table: Path) -> str | None:
    """UTF-8 if the records are that, which GDAL would take for Latin-1; else None, for GDAL's."""
    data = table.read_bytes()
    header_size = int.from_bytes(data[8:10], "little")
    try:
        data[header_size:].decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _check_complete(source: Source, path: Path) -> None:
    """GDAL stops without a word where the table of attributes is shorter than the shapes."""
    index_header, index_entry = 100, 8
    shapes = (path.with_suffix(".shx").stat().st_size - index_header) // index_entry
    records = int.from_bytes(path.with_suffix(".dbf").read_bytes()[4:8], "little")
    if records != shapes:
        raise source.error(
            f"it has {shapes:,} shapes but {records:,} rows of attributes; "
            "its files are damaged, or do not belong together"
        )


def _read(pyogrio: Any, path: Path, **options: object) -> tuple[Layer, list[str]]:
    """A layer, and the number under which the file keeps each feature."""
    import shapely

    about, keys, geometries, fields = pyogrio.raw.read(
        path, force_2d=True, return_fids=True, datetime_as_string=True, **options
    )
    columns = {
        str(heading): [as_cell(value) for value in values.tolist()]
        for heading, values in zip(about["fields"], fields, strict=True)
    }
    shapes = None if geometries is None else shapely.from_wkb(geometries, on_invalid="fix")
    crs = about["crs"]
    if crs is not None and f'["{_UNDEFINED_SYSTEM}' in crs.partition(",")[0]:
        crs = None
    return Layer(columns, shapes, crs), [str(key) for key in keys.tolist()]


@contextmanager
def _using_gdal(source: Source, kind: str) -> Iterator[Any]:
    """Give pyogrio, and word its errors and GDAL's warnings as ours."""
    import shapely

    pyogrio = geo_library("pyogrio", f"{source.name}: reading a {kind}")
    errors = pyogrio.errors
    faults = (errors.DataSourceError, errors.DataLayerError, shapely.errors.ShapelyError)
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            yield pyogrio
    except faults as error:
        raise source.error(f"this {kind} is damaged or cut off ({error})") from None
    except (UnicodeError, LookupError):
        raise source.error("its text cannot be decoded; give the right --encoding") from None

    for remark in remarks:
        if remark.category is RuntimeWarning:
            source.warn(str(remark.message))
