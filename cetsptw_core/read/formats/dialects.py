"""JSON that holds places but is not plain GeoJSON, turned into features that are.

Authorities' files stray from their schemas, which the strict parsers refuse. Only what matters is read.
"""

from typing import Any

import shapely
from shapely.geometry import mapping

Feature = dict[str, Any]
_ED269_LISTS = ("UASZoneList", "uasZoneList", "UASZones")


def members_of(document: Any) -> Any:
    if not isinstance(document, dict):
        return document
    lists = (document[name] for name in _ED269_LISTS if isinstance(document.get(name), list))
    return document["features"] if "features" in document else next(lists, [document])


def plain_features(feature: Feature) -> list[Feature]:
    """One for each volume of a zone, with its heights and radius among its properties."""
    geometry = feature.get("geometry")
    volumes: list[Any] = geometry if isinstance(geometry, list) else [geometry]
    if volumes and all(isinstance(each, dict) and "horizontalProjection" in each for each in volumes):
        return [_ed269(feature, volume) for volume in volumes]
    if "attributes" in feature and "type" not in feature:
        return [{"type": "Feature", "properties": feature["attributes"], "geometry": _arcgis(geometry)}]
    if isinstance(geometry, dict):
        parts = geometry["geometries"] if isinstance(geometry.get("geometries"), list) else [geometry]
        if any(isinstance(each, dict) and {"layer", "extent"} & set(each) for each in (geometry, *parts)):
            return [_ed318(feature, part, geometry) for part in parts or [None]]
    return [feature]


def arcgis_crs(document: Any) -> str | None:
    reference = document.get("spatialReference") if isinstance(document, dict) else None
    if not isinstance(reference, dict):
        return None
    code = reference.get("latestWkid") or reference.get("wkid")
    if isinstance(code, int):
        return f"{'EPSG' if code < 32_768 else 'ESRI'}:{code}"
    return (
        reference["wkt"] if isinstance(reference.get("wkt"), str) and "[" in reference["wkt"][:12] else None
    )


def _ed269(zone: Feature, volume: Feature) -> Feature:
    cells = {
        name: value
        for name, value in (zone | volume).items()
        if name not in ("geometry", "horizontalProjection")
    }
    shape = volume["horizontalProjection"]
    if isinstance(shape, dict) and "center" in shape:
        # The standard may mean feet where the heights are in feet. Metres give the larger circle.
        cells["circle radius"], shape = shape.get("radius"), {"type": "Point", "coordinates": shape["center"]}
    return {"type": "Feature", "properties": {"lowerLimit": None} | cells, "geometry": shape}


def _ed318(feature: Feature, part: Any, whole: Feature) -> Feature:
    own = whole | part if isinstance(part, dict) else whole
    cells = dict(feature["properties"]) if isinstance(feature.get("properties"), dict) else {}
    if isinstance(own.get("layer"), dict):
        cells |= {"lower": None, "uom": "m"} | own["layer"]
    if isinstance(own.get("extent"), dict):
        cells["circle radius"] = own["extent"].get("radius")
    return feature | {"properties": cells, "geometry": part}


def _arcgis(geometry: Any) -> Any:
    """What cannot be turned is left as it is, to be refused with its feature's number."""
    try:
        if "x" in geometry:
            return {"type": "Point", "coordinates": [geometry["x"], geometry["y"]]}
        for member, kind in (("points", "MultiPoint"), ("paths", "MultiLineString")):
            if member in geometry:
                return {"type": kind, "coordinates": geometry[member]}
        rings = [shapely.Polygon([place[:2] for place in ring]) for ring in geometry["rings"]]
        # Outlines run clockwise and holes do not, but a hole must also lie in something.
        shells = [ring for ring in rings if not ring.exterior.is_ccw]
        holes = [ring for ring in rings if ring.exterior.is_ccw and any(map(ring.within, shells))]
        parts = [
            shapely.Polygon(ring.exterior, [hole.exterior for hole in holes if hole.within(ring)])
            for ring in rings
            if ring not in holes
        ]
        return mapping(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts))
    except (LookupError, TypeError, ValueError, OverflowError, shapely.errors.ShapelyError):
        return geometry
