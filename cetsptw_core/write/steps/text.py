"""Numbers and XML as every reader takes them, whatever the locale and whatever a target is called."""

import math
import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, SubElement, indent, tostring

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def number(value: float, decimals: int = 4) -> str:
    """With a decimal point, and with no exponent or trailing zeros."""
    if not math.isfinite(value):
        raise ValueError(f"{value} cannot go into a mission file")
    return f"{value:z.{decimals}f}".rstrip("0").rstrip(".") if decimals else f"{value:z.0f}"


def degrees(value: float) -> str:
    return f"{value:z.7f}"


def utc(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def printable(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def child(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    element.text = None if text is None else printable(text)
    return element


def document(root: Element) -> bytes:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'.encode()
