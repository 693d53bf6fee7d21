"""Invented places in New York, as layers in any coordinate system and format."""

import zipfile

import geopandas
import numpy as np
import pyproj

HOME_IDS = ["007", "7", "=1+1", "<b>Ünï & co</b>", "2024-01-02"]
HOMES = [(-74.00, 40.71), (-73.99, 40.72), (-73.95, 40.78), (-73.94, 40.79), (-73.80, 40.70)]
PEOPLE = [10, 20, 30, 40, 5]
CLINIC_IDS = ["01", "02", "03"]
CLINICS = [(-73.995, 40.715), (-73.945, 40.785), (-73.85, 40.65)]

FEET = 2263
WEB_MERCATOR = 3857
UTM = 32618


def layer(points, crs=4326, **columns):
    shapes = geopandas.points_from_xy(*np.transpose(points))
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=4326).to_crs(crs)


def homes(crs=4326):
    return layer(HOMES, crs, id=HOME_IDS, population=PEOPLE)


def clinics(crs=4326):
    return layer(CLINICS, crs, id=CLINIC_IDS)


def true_metres():
    """From each home to each clinic, along the ellipsoid."""
    earth = pyproj.Geod(ellps="WGS84")
    return np.array([[earth.inv(*home, *clinic)[2] for clinic in CLINICS] for home in HOMES])


def written(frame, path):
    """Write a layer in the format that the path names. A .zip holds a shapefile in a folder."""
    if path.suffix != ".zip":
        frame.to_file(path)
        return path

    folder = path.with_suffix("")
    folder.mkdir()
    frame.to_file(folder / f"{path.stem}.shp")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        for part in folder.iterdir():
            archive.write(part, f"export/{part.name}")
            archive.writestr(f"__MACOSX/export/._{part.name}", b"\0\5\26\7")
    return path
