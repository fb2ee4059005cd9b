"""Lets kernels share a named tuple of arrays through one pointer.

Numba passes a tuple by value, seven words or more for each array, which costs more than a small kernel does.
It also allows for a negative index at every look-up, which doubles the time to follow a link.
"""

import operator
from typing import Any, TypeVar

from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)
from numba.np.arrayobj import load_item

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])


def by_reference(arrays: Arrays) -> Arrays:
    """The same fields, good only until the kernel that calls this returns. No index may be negative."""
    return arrays


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference to {target}")


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


class _Rows(types.Array):
    def __init__(self, array: Any) -> None:
        super().__init__(array.dtype, 1, "C", name=f"rows of {array}", aligned=array.aligned)

    @property
    def key(self) -> Any:
        return "rows", super().key


register_model(_Rows)(models.ArrayModel)


@lower_builtin(operator.getitem, _Rows, types.Integer)
def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows, index = signature.args[0], context.cast(builder, arguments[1], signature.args[1], types.intp)
    array = context.make_array(rows)(context, builder, arguments[0])
    place = cgutils.get_item_pointer(
        context, builder, rows, array, [index], boundscheck=context.enable_boundscheck
    )
    return load_item(context, builder, rows, place)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def resolve(self, value: Any, attr: Any) -> Any:
        field = value.target[value.target.fields.index(attr)]
        return _Rows(field) if isinstance(field, types.Array) and field.ndim == 1 else field


@type_callable(by_reference)
def _type(_: Any) -> Any:
    return lambda arrays: _Reference(arrays)


@lower_builtin(by_reference, types.BaseNamedTuple)
def _store(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])


@lower_getattr_generic(_Reference)
def _load(_context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name)))
