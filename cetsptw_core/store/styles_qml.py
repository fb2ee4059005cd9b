"""The few pieces of QGIS's style language that the plan's styles are built from."""

from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree.ElementTree import Element, tostring

_CATEGORIES = "Symbology|Symbology3D|Labeling|MapTips|Temporal"
_BESIDE_POINT, OUTSIDE_POLYGON = 6, 8  # label placements


def node(tag: str, /, *children: Element, **attributes: Any) -> Element:
    element = Element(tag, {name: str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def document(*parts: Element) -> str:
    labelled = any(part.tag == "labeling" for part in parts)
    root = node("qgis", *parts, version="3.22.0", styleCategories=_CATEGORIES, labelsEnabled=int(labelled))
    return tostring(root, encoding="unicode")


def stroke(kind: str, *inner: Element, computed: Mapping[str, str] | None = None, **options: Any) -> Element:
    """One layer of a symbol. `computed` maps its properties to expressions."""
    layer = node("layer", _options(options), *inner, enabled=1, **{"class": kind})
    if computed:
        layer.append(node("data_defined_properties", _expressions(computed)))
    return layer


def symbol(kind: str, *strokes: Element) -> Element:
    """A marker, line or fill. It is not clipped, so that its arrows stay put while the map pans."""
    return node("symbol", *strokes, type=kind, name="", alpha=1, clip_to_extent=0)


def generated(expression: str, drawn_as: Element) -> Element:
    """A layer that draws another geometry than the feature's own."""
    kind = drawn_as.attrib["type"].title()
    return stroke("GeometryGenerator", drawn_as, SymbolType=kind, geometryModifier=expression)


def rules(entries: Iterable[tuple[str, str, Element]]) -> Element:
    """A renderer from (legend text, filter, symbol)."""
    listed, symbols = node("rules", key="root"), node("symbols")
    for number, (label, condition, drawn_as) in enumerate(entries):
        drawn_as.set("name", str(number))
        symbols.append(drawn_as)
        listed.append(node("rule", key=f"rule{number}", label=label, filter=condition, symbol=number))
    return node("renderer-v2", listed, symbols, type="RuleRenderer")


def lines_in_3d(entries: Iterable[tuple[str, str, str, float | None]]) -> Element:
    """From (legend text, filter, colour, the level that Z counts from, or None for the view's ground)."""
    listed = node("rules", key="root")
    for number, (label, condition, colour, level_m) in enumerate(entries):
        placed = {"alt-clamping": "relative" if level_m is None else "absolute", "alt-binding": "vertex"}
        raised = dict.fromkeys(("height", "offset"), level_m or 0)  # its names in QGIS 3.22 and 3.40
        data = node("data", width=4, **raised, **placed, **{"simple-lines": 1, "extrusion-height": 0})
        drawn = node(
            "symbol", data, node("material", ambient=f"{colour},255"), type="line", material_type="simpleline"
        )
        listed.append(node("rule", drawn, key=f"rule{number}", description=label, filter=condition))
    return node(
        "renderer-3d", node("vector-layer-3d-tiling", **{"zoom-levels-count": 1}), listed, type="rulebased"
    )


def single(drawn_as: Element) -> Element:
    drawn_as.set("name", "0")
    return node("renderer-v2", node("symbols", drawn_as), type="singleSymbol")


def label(
    expression: str, colour: str, *, size: float, bold: bool = False, anchor: str = "", **placement: Any
) -> Element:
    """Text on a white halo, which reads on any map. It sits beside the point, or the `anchor` expression."""
    keep_clear = placement.get("placement") == OUTSIDE_POLYGON  # of other labels too
    if anchor:
        placement |= {"geometryGenerator": anchor, "geometryGeneratorEnabled": 1}
        placement |= {"geometryGeneratorType": "PointGeometry"}
    halo = node(
        "text-buffer", bufferDraw=1, bufferSize=0.8, bufferSizeUnits="MM", bufferColor="255,255,255,255"
    )
    font = {"fontSize": size, "fontSizeUnit": "Point", "fontWeight": 75 if bold else 50, "textColor": colour}
    return node(
        "settings",
        node(
            "text-style", halo, fieldName=expression, isExpression=1, textOpacity=1, multilineHeight=1, **font
        ),
        node("text-format", autoWrapLength=34, useMaxLineLengthForAutoWrap=1, multilineAlign=3),
        node("placement", distUnits="MM", **{"placement": _BESIDE_POINT} | placement),
        node("rendering", drawLabels=1, obstacle=int(keep_clear), obstacleFactor=1, obstacleType=2),
    )


def labels(entries: Iterable[tuple[str, Element]]) -> Element:
    """Labelling from (filter, label)."""
    listed = [
        node("rule", text, key=f"label{n}", filter=condition) for n, (condition, text) in enumerate(entries)
    ]
    return node("labeling", node("rules", *listed, key="root"), type="rule-based")


def _options(values: Mapping[str, Any], **name: str) -> Element:
    children = [
        _options(value, name=key)
        if isinstance(value, Mapping)
        else node("Option", name=key, type="QString", value=value)
        for key, value in values.items()
    ]
    return node("Option", *children, type="Map", **name)


def _expressions(computed: Mapping[str, str]) -> Element:
    properties = {name: {"active": "true", "expression": text, "type": 3} for name, text in computed.items()}
    return _options({"name": "", "properties": properties, "type": "collection"})
