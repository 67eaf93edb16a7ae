"""Objects that compiled code receives as one pointer.

A named tuple of arrays is copied word by word on every call, and Numba's own StructRef counts
references atomically on every field access. A `Struct` does neither: Python keeps its arrays
alive, and compiled code reads their addresses and shapes from one block of 64-bit words.

Declare fields by annotation: `int`, `float`, an array alias below, or another `Struct`.
Compiled code may assign into arrays, and to numbers unless the class is `frozen`; Python sees both.
"""

from __future__ import annotations

import inspect
from typing import Annotated, Any, ClassVar, get_args

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

Floats1 = Annotated[np.ndarray, "float64", 1]
Floats2 = Annotated[np.ndarray, "float64", 2]
Floats3 = Annotated[np.ndarray, "float64", 3]
Singles1 = Annotated[np.ndarray, "float32", 1]
Singles2 = Annotated[np.ndarray, "float32", 2]
Singles3 = Annotated[np.ndarray, "float32", 3]
Ints1 = Annotated[np.ndarray, "int64", 1]
Ints2 = Annotated[np.ndarray, "int64", 2]
Ints3 = Annotated[np.ndarray, "int64", 3]
# Unsigned indices spare the compiled code its test for a negative index.
Indices1 = Annotated[np.ndarray, "uint32", 1]
Indices2 = Annotated[np.ndarray, "uint32", 2]
Indices3 = Annotated[np.ndarray, "uint32", 3]
Flags1 = Annotated[np.ndarray, "uint8", 1]
Flags2 = Annotated[np.ndarray, "uint8", 2]

_WORD = ir.IntType(64)


class StructType(types.Type):
    """Numba's view of a `Struct`: each field's type and first word."""

    def __init__(self, name: str, fields: dict[str, tuple[int, Any]], frozen: bool) -> None:
        self.fields, self.frozen = fields, frozen
        super().__init__(name)


class Struct:
    """Fields that are not assigned are 0, or empty arrays."""

    _numba_type_: ClassVar[StructType]
    _size: ClassVar[int]
    _words: np.ndarray
    _address: int

    def __init_subclass__(cls, frozen: bool = False) -> None:
        fields, word = {}, 0
        for name, annotation in inspect.get_annotations(cls, eval_str=True).items():
            kind = numba_type(annotation)
            fields[name] = word, kind
            word += 1 + getattr(kind, "ndim", 0)
        cls._numba_type_ = StructType(f"{cls.__module__}.{cls.__name__}", fields, frozen)
        cls._size = word

    def __new__(cls, *_: Any, **__: Any) -> Any:
        self = super().__new__(cls)
        # The padding keeps two threads' structs off one cache line.
        self._words = np.zeros(cls._size + 16, dtype=np.int64)
        self._address = self._words.ctypes.data
        return self

    def __setattr__(self, name: str, value: Any) -> None:
        word, kind = self._numba_type_.fields.get(name, (0, None))
        if isinstance(kind, types.Number):
            self._words.view(kind.name)[word] = value
            return
        if isinstance(kind, StructType):
            self._words[word] = value._address
        elif kind is not None:
            value = np.ascontiguousarray(value, dtype=kind.dtype.name)
            self._words[word : word + 1 + kind.ndim] = (value.ctypes.data, *value.shape)
        object.__setattr__(self, name, value)

    def __getattr__(self, name: str) -> Any:
        word, kind = self._numba_type_.fields.get(name, (0, None))
        if not isinstance(kind, types.Number):
            raise AttributeError(name)
        return self._words.view(kind.name)[word].item()


def numba_type(annotation: Any) -> Any:
    if annotation in (int, bool, float):
        return types.float64 if annotation is float else types.int64
    if isinstance(annotation, type):
        return annotation._numba_type_  # type: ignore[attr-defined]
    _, dtype, dimensions = get_args(annotation)
    return types.Array(getattr(types, dtype), dimensions, "C")


@register_model(StructType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(StructType)
def _unbox(_: StructType, python_object: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(python_object, "_address")
    pointer = call.builder.inttoptr(call.pyapi.long_as_longlong(address), _WORD.as_pointer())
    call.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields[name][1] if name in struct.fields else None


def _slot(builder: Any, base: Any, word: int, llvm_type: Any) -> Any:
    return builder.bitcast(builder.gep(base, [_WORD(word)]), llvm_type.as_pointer())


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, base: Any, name: str) -> Any:
    word, kind = struct.fields[name]
    if not isinstance(kind, types.Array):
        is_constant = struct.frozen or isinstance(kind, StructType)
        return _load(builder, base, word, context.get_value_type(kind), is_constant)
    item = context.get_data_type(kind.dtype)
    shape = [_load(builder, base, word + 1 + axis, _WORD, True) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array,
        data=_load(builder, base, word, item.as_pointer(), True),
        shape=cgutils.pack_array(builder, shape),
        strides=cgutils.pack_array(builder, strides),
        itemsize=strides[-1],
        meminfo=None,
    )
    return array._getvalue()


def _load(builder: Any, base: Any, word: int, llvm_type: Any, is_constant: bool) -> Any:
    value = builder.load(_slot(builder, base, word, llvm_type))
    if is_constant:
        # Only Python rebinds arrays and structs, and only between calls, so loops may hoist this.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    word, kind = signature.args[0].fields[name]
    if signature.args[0].frozen or not isinstance(kind, types.Number):
        raise TypeError(f"compiled code can only assign numbers that are not frozen, unlike {name}")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    builder.store(value, _slot(builder, arguments[0], word, value.type))
