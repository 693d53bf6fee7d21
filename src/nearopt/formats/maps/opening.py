"""Recognizing a map file by its content, and reading one layer of it.

GDAL is only ever given a copy in a scratch folder, under a name of ours. So it reads a file from a
pipe or an archive like any other, and leaves nothing beside the user's files.
"""

import io
import tempfile
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath

from nearopt.base.extras import geo_library
from nearopt.formats.maps import gdal
from nearopt.formats.maps.features import has_features, read_features
from nearopt.formats.maps.layer import Layer, chosen_layer, layer_of_frame
from nearopt.formats.source import Source, check_unpacked

_GEOPACKAGE_MARK = b"SQLite format 3\0"
_SHAPEFILE_MARK = b"\0\0\x27\x0a"
_LAYER_ENDINGS = (".shp", ".gpkg", ".geojson")
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg", ".gpkg-wal")
"""The further files of a shapefile, and the latest edits to a GeoPackage that is still open."""
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


def is_map_file(source: Source) -> bool:
    """Whether a file is GeoJSON, a GeoPackage, a shapefile, or a zip archive with one of them."""
    if source.frame is not None or source.data.startswith((_GEOPACKAGE_MARK, _SHAPEFILE_MARK)):
        return True
    if source.is_workbook:
        return bool(_layers_in_archive(source))
    return has_features(source)


def read_layer(source: Source, wanted: str | None) -> Layer:
    """Read one layer of a map file.

    Args:
        source: A file for which `is_map_file` holds.
        wanted: The name of the layer. It is needed only if there are several.

    Raises:
        InputError: If the file is damaged, the layer is unclear, or the extra `geo` is absent.
    """
    geo_library("pyproj", f"{source.name}: reading a map file")
    if source.frame is not None:
        return layer_of_frame(source)
    if source.is_workbook:
        return _read_archive(source, wanted)
    return _read_unpacked(source, _companions_on_disk(source), wanted)


def _read_unpacked(source: Source, companions: Mapping[str, bytes], wanted: str | None) -> Layer:
    """Read a file, given the content of the files that go with it, by their endings."""
    is_geopackage = source.data.startswith(_GEOPACKAGE_MARK)
    if wanted is not None and not is_geopackage:
        raise source.error("a layer was named, but this file has only one")
    if not is_geopackage and not source.data.startswith(_SHAPEFILE_MARK):
        return read_features(source)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layer.gpkg" if is_geopackage else "layer.shp")
        path.write_bytes(source.data)
        for ending, data in companions.items():
            path.with_suffix(ending).write_bytes(data)
        if is_geopackage:
            return gdal.read_geopackage(source, path, wanted)
        return gdal.read_shapefile(source, path)


def _companions_on_disk(source: Source) -> dict[str, bytes]:
    if source.path is None:
        return {}
    companions = {}
    for ending in _COMPANIONS:
        for spelling in (ending, ending.upper()):
            path = source.path.with_suffix(spelling)
            if path.is_file():
                companions[ending] = Source.open(path).data
    return companions


def _layers_in_archive(source: Source) -> dict[str, str]:
    """The map files in a zip archive, by name; or by path, where two have one name."""
    try:
        members = zipfile.ZipFile(io.BytesIO(source.data)).namelist()
    except _DAMAGED_ARCHIVE:
        if source.path is not None and source.path.suffix.lower() == ".zip":
            raise source.error("the zip archive is damaged or cut off") from None
        return {}

    paths = {member: PurePosixPath(member.replace("\\", "/")) for member in members}
    layers = {
        member: path
        for member, path in paths.items()
        # macOS adds a hidden twin of each file.
        if path.suffix.lower() in _LAYER_ENDINGS and not path.name.startswith("._")
    }
    by_name = {path.stem: member for member, path in layers.items()}
    if len(by_name) == len(layers):
        return by_name
    return {str(path): member for member, path in layers.items()}


def _read_archive(source: Source, wanted: str | None) -> Layer:
    layers = _layers_in_archive(source)
    first = next(iter(layers.values()))
    if len(layers) == 1 and first.lower().endswith(".gpkg"):
        member = first  # any name is that of a layer inside it
    else:
        member = layers[chosen_layer(source, list(layers), wanted)]
        wanted = None

    archive = zipfile.ZipFile(io.BytesIO(source.data))
    stem = member.rpartition(".")[0].lower()
    parts = {
        part.filename.lower().removeprefix(stem): part
        for part in archive.infolist()
        if part.filename.lower().rpartition(".")[0] == stem
    }
    check_unpacked(source.name, sum(part.file_size for part in parts.values()), len(source.data))
    try:
        unpacked = replace(source, data=archive.read(member))
        companions = {end: archive.read(parts[end]) for end in _COMPANIONS if end in parts}
    except _DAMAGED_ARCHIVE as error:
        raise source.error(f"the zip archive cannot be unpacked ({error})") from None
    return _read_unpacked(unpacked, companions, wanted)
