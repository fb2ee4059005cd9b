"""A table as one Arrow batch, which GDAL writes in less than half the time that it takes row by row."""

from typing import Any

import nanoarrow as na
import numpy as np
import shapely
from pandas import DataFrame, Series

from cetsptw_core.errors import InputError

GEOMETRY = "geometry"


def batch_of(table: DataFrame) -> na.ArrayStream:
    columns = {name: _column(values) for name, values in table.items()}
    schema = na.struct({name: column.schema for name, column in columns.items()})
    return na.ArrayStream(na.c_array_from_buffers(schema, len(table), [None], children=columns.values()))


def geometry_type(shapes: Series) -> str:
    """As GDAL names that of a layer, which must not be empty."""
    kinds = shapely.get_type_id(shapes.array)
    if kinds.min() != kinds.max():
        return "Unknown"
    return str(shapes.iloc[0].geom_type) + " Z" * bool(shapely.has_z(shapes.array).any())


def _column(values: Series) -> Any:
    if values.dtype == "geometry":
        return na.c_array(shapely.to_wkb(values.array).tolist(), na.large_binary())
    known, kind = values.notna().to_numpy(), values.dtype.kind
    if kind == "M":  # the standard wants its times in UTC
        schema, content = na.timestamp("ms", "UTC"), values.to_numpy("datetime64[ms]").view(np.int64)
    elif kind == "b":
        schema, content = na.bool_(), np.packbits(values.to_numpy(bool, na_value=False), bitorder="little")
    elif kind in "if":
        content = values.to_numpy(f"{kind}{values.dtype.itemsize}", na_value=0)
        schema = getattr(na, content.dtype.name)()
    else:
        return _texts(values)
    buffers = np.packbits(known, bitorder="little"), content.copy()
    return na.c_array_from_buffers(schema, len(values), buffers)


def _texts(values: Series) -> Any:
    texts = values.to_numpy(object, na_value=None).tolist()
    try:
        return na.c_array(texts, na.string())
    except ValueError as error:
        for text in filter(None, texts):
            if str(text).encode(errors="ignore").decode() != str(text):
                fault = f"The {values.name} {text!a} holds half of a Unicode character"
                raise InputError(f"{fault}, which no file can store. Remove that.") from error
        raise
