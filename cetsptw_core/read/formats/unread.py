"""Formats that are known but not read, each with the way to convert it."""

import re

from cetsptw_core.errors import InputError

_FROM_QGIS = "Open it in QGIS, and save it as a GeoPackage"
_KNOWN = {
    rb"PAR1": ("GeoParquet", f"{_FROM_QGIS}, or run: ogr2ogr out.gpkg FILE"),
    rb"ARROW1": ("an Arrow table", _FROM_QGIS),
    rb"AC10\d\d": ("an AutoCAD drawing (DWG)", "Save it as DXF"),
    rb"AutoCAD Binary DXF": ("a binary DXF drawing", "Save it as an ASCII DXF"),
    rb"\xd0\xcf\x11\xe0": (
        "an old Office file, or one locked by a password",
        "Save it as .xlsx, with no password",
    ),
    rb"\0\x01\0\0Standard (Jet|ACE)": ("an Access database", _FROM_QGIS),
    rb"\0\0\0.\n\tOSMHeader|(<\?xml[^>]*>\s*)?<osm\b": (
        "OpenStreetMap data",
        f"{_FROM_QGIS} of the features that you need",
    ),
    rb'\s*\{\s*"type"\s*:\s*"Topology"': ("TopoJSON", _FROM_QGIS),
    rb"(<\?xml[^>]*>\s*)?<LandXML\b": ("LandXML", "Export its points as CSV, or its outlines as DXF"),
    rb"(<\?xml[^>]*>\s*)?(<!DOCTYPE qgis|<qgis\b)": ("a QGIS project", "Give the file of one of its layers"),
    rb"LASF": ("a point cloud", "For terrain, make a GeoTIFF of it, and give that as --dem"),
    rb"II[*+]\0|MM\0[*+]": ("a raster", "If it is terrain, give it as --dem"),
    rb"%PDF-": ("a PDF", "Copy its coordinates into a CSV file"),
    rb"7z\xbc\xaf|Rar!\x1a|\x1f\x8b": ("an archive other than zip", "Unpack it first"),
    rb"ULog\x01|\xa3\x95\x80": ("a flight log", "To compare it with a plan, use cetsptw review"),
}


def refuse_known(head: bytes, label: str) -> None:
    for pattern, (what, remedy) in _KNOWN.items():
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{label} is {what}, which is not read here. {remedy}.")
