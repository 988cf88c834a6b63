"""Records: mutable state that Python and kernels share, and that a kernel receives as one pointer.

A subclass lists its fields as annotations: numbers, arrays, other records, and slots. A slot holds a kernel or a Python
method, and compiled code calls either in the same way. So one compiled loop serves tapes and Python functions alike,
and a kernel behind a slot is compiled once, and only for the models that use it.

A record is built like a keyword-only dataclass: each field is given by name, unless the class gives it a default.
"""

from __future__ import annotations

import ctypes
import functools
import re
import sys
import threading
import weakref
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np
from llvmlite import ir
from numba import mviewbuf
from numba.core import cgutils, types
from numba.core.dispatcher import Dispatcher
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.types.misc import VarArg
from numba.core.typing.templates import AttributeTemplate, infer_getattr, signature
from numba.extending import NativeValue, models, register_model, unbox

T = TypeVar("T")
R = TypeVar("R", bound="Record")

UNSET: Any = object()  # as a default: an array has no entries, and a record or a slot must be set before it is used

_NUMBERS = {"float": types.float64, "int": types.int64, "bool": types.boolean}
_ARRAYS = {
    "Vector": types.float64[::1],
    "Matrix": types.float64[:, ::1],
    "Indices": types.int64[::1],
    "Mask": types.boolean[::1],
    "Bytes": types.uint8[::1],
    "Words": types.uint32[::1],
}
PLAIN_TYPES = _NUMBERS | _ARRAYS
_DTYPES = {name: np.dtype(kind.dtype.name) for name, kind in _ARRAYS.items()}
_WORD = ir.IntType(64)
_POINTER = ir.IntType(8).as_pointer()
_CODE = ir.IntType(32)
_EMPTY = np.empty(0)
_at_address: weakref.WeakValueDictionary[int, Record] = weakref.WeakValueDictionary()


class Record:
    """An array must not be replaced while a kernel has the record."""

    layout: ClassVar[dict[str, _Field]]
    _required: ClassVar[frozenset[str]]
    _defaults: ClassVar[dict[str, object]]  # those that fresh memory, which is all 0, does not hold already
    _numba_type_: ClassVar[RecordType]

    def __init_subclass__(cls) -> None:
        defaults = {name: vars(cls)[name] for name in cls.__annotations__ if name in vars(cls)}
        cls._required = frozenset(cls.__annotations__.keys() - defaults.keys())
        cls._defaults = {name: value for name, value in defaults.items() if value is not UNSET and value != 0}
        cls.layout = {}
        offset = 0
        for name, annotation in cls.__annotations__.items():
            cls.layout[name] = field = _field(cls, name, annotation, offset)
            setattr(cls, name, field)
            offset += field.words
        cls._numba_type_ = RecordType(cls)
        cls._buffer = ctypes.c_int64 * offset  # type: ignore[attr-defined]

    def __init__(self, **fields: object) -> None:
        layout = self.layout
        if unknown := fields.keys() - layout.keys():
            raise TypeError(f"{type(self).__name__} has no field {', '.join(sorted(unknown))}")
        if missing := self._required.difference(fields):
            raise TypeError(f"{type(self).__name__} needs a value for {', '.join(sorted(missing))}")
        self._allocate()
        for name, value in (self._defaults | fields).items():
            layout[name].__set__(self, value)

    @classmethod
    def empty(cls: type[R]) -> R:
        """Stands for a record that a problem does not have. Its numbers are 0, and all its other fields are unset."""
        record = cls.__new__(cls)
        record._allocate()
        return record

    def _allocate(self) -> None:
        words = self._buffer()  # type: ignore[attr-defined]
        view = memoryview(words).cast("B")
        self._address = ctypes.addressof(words)
        self._integers = view.cast("q")
        self._floats = view.cast("d")
        self._held: dict[str, Any] = {}  # what the words point to
        _at_address[self._address] = self


class _Field:
    """A number."""

    words = 1

    def __init__(self, owner: type, name: str, annotation: str, offset: int) -> None:
        self.owner = owner
        self.name = name
        self.annotation = annotation
        self.offset = offset

    @property
    def numba_type(self) -> types.Type:
        return _NUMBERS[self.annotation]

    def __get__(self, record: Any, owner: type | None = None) -> Any:
        if record is None:
            return self
        if self.annotation == "float":
            return record._floats[self.offset]
        return record._integers[self.offset] != 0 if self.annotation == "bool" else record._integers[self.offset]

    def __set__(self, record: Any, value: Any) -> None:
        if self.annotation == "float":
            record._floats[self.offset] = value
        else:
            record._integers[self.offset] = int(value)

    def _record_type(self, name: str) -> RecordType:
        return getattr(sys.modules[self.owner.__module__], name)._numba_type_


class _ArrayField(_Field):
    words = 3  # the address and the shape

    @property
    def numba_type(self) -> types.Type:
        return _ARRAYS[self.annotation]

    def __get__(self, record: Any, owner: type | None = None) -> Any:
        return self if record is None else record._held.get(self.name, _EMPTY)

    def __set__(self, record: Any, value: Any) -> None:
        array = record._held[self.name] = np.ascontiguousarray(value, _DTYPES[self.annotation])
        words = record._integers
        at = self.offset
        words[at] = mviewbuf.memoryview_get_buffer(array, True)  # `array.ctypes.data` takes ten times as long
        words[at + 1] = len(array)
        words[at + 2] = array.shape[-1]


class _RecordField(_Field):
    """Kernels may exchange these among the fields of one owner."""

    @property
    def numba_type(self) -> types.Type:
        return self._record_type(self.annotation)

    def __get__(self, record: Any, owner: type | None = None) -> Any:
        return self if record is None else _at_address[record._integers[self.offset]]

    def __set__(self, record: Any, value: Any) -> None:
        record._held[self.name] = value
        record._integers[self.offset] = value._address


class _SlotField(_ArrayField):
    """Annotated `Callable[[records], None]`."""

    words = 1

    @functools.cached_property
    def numba_type(self) -> Any:
        return SlotType(tuple(map(self._record_type, re.findall(r"\w+", self.annotation)[1:-1])))

    def __set__(self, record: Any, value: Any) -> None:
        arguments = self.numba_type.arguments
        if isinstance(value, Dispatcher):
            address = _entry_point(value, arguments)
        else:
            callback = record._held[f"{self.name} callback"] = _callback(value, len(arguments))
            address = ctypes.cast(callback, ctypes.c_void_p).value or 0
            value = weakref.proxy(value)
        record._held[self.name] = value
        record._integers[self.offset] = address


def _field(owner: type, name: str, annotation: str, offset: int) -> _Field:
    kind = _Field if annotation in _NUMBERS else _ArrayField if annotation in _ARRAYS else _RecordField
    return (_SlotField if annotation.startswith("Callable") else kind)(owner, name, annotation, offset)


# Slots follow numba's own convention: two pointers for the result and the exception, and a code that is 0 on success.


class _Unwinding(Exception):
    """Carries compiled code out to `enter`, after the Python method in a slot has raised."""


class _Raised(threading.local):
    error: BaseException | None = None


_raised = _Raised()


def enter(kernel: Callable[..., T], *arguments: object) -> T:
    """Call a kernel that calls slots. What a method in one of them raises is raised here."""
    try:
        return kernel(*arguments)
    except _Unwinding:
        error = _raised.error
        _raised.error = None
    assert error is not None
    raise error


@functools.cache
def _entry_point(kernel: Dispatcher, arguments: tuple[types.Type, ...]) -> int:
    kernel.compile(arguments)
    result = kernel.overloads[arguments]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _callback(method: Any, count: int) -> Any:
    """It does not keep the method's object alive, since that object owns the record."""
    reference = weakref.WeakMethod(method)

    def call(_result: int, _exception: int, *addresses: int) -> int:
        try:
            reference()(*map(_at_address.__getitem__, addresses))  # type: ignore[misc]
        except BaseException as error:
            _raised.error = error
            return 1
        return 0

    return ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * (2 + count))(call)


class RecordType(types.Type):
    def __init__(self, record: type[Record]) -> None:
        self.record = record
        super().__init__(f"{record.__module__}.{record.__name__}")

    @property
    def key(self) -> Any:
        return self.record


class SlotType(types.Callable):
    def __init__(self, arguments: tuple[types.Type, ...]) -> None:
        self.arguments = arguments
        super().__init__(f"slot{arguments}")

    @property
    def key(self) -> tuple[types.Type, ...]:
        return self.arguments

    def get_call_type(self, context: Any, given: tuple[types.Type, ...], keywords: Any) -> Any:
        is_right = tuple(given) == self.arguments
        return signature(types.none, *given, recvr=self) if is_right else None

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [signature(types.none, *self.arguments)], False

    def get_impl_key(self, called: Any) -> Any:
        return SlotType


register_model(RecordType)(models.OpaqueModel)
register_model(SlotType)(models.OpaqueModel)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> types.Type | None:
        field = record.record.layout.get(name)
        return None if field is None else field.numba_type


@unbox(RecordType)
def _unbox(record: RecordType, python_object: Any, context: Any) -> NativeValue:
    address = context.pyapi.object_getattr_string(python_object, "_address")
    pointer = context.pyapi.long_as_voidptr(address)
    context.pyapi.decref(address)
    return NativeValue(pointer)


def _place(builder: Any, record: Any, offset: int, kind: ir.Type) -> Any:
    return builder.bitcast(builder.gep(record, [_WORD(8 * offset)], inbounds=True), kind.as_pointer())


@lower_getattr_generic(RecordType)
def _load(context: Any, builder: Any, record: RecordType, pointer: Any, name: str) -> Any:
    field = record.record.layout[name]
    kind = field.numba_type
    if kind == types.boolean:
        return builder.trunc(builder.load(_place(builder, pointer, field.offset, _WORD)), ir.IntType(1))
    if not isinstance(kind, types.Array):
        return builder.load(_place(builder, pointer, field.offset, context.get_value_type(kind)))

    def constant(word: int, of: ir.Type) -> Any:
        value = builder.load(_place(builder, pointer, field.offset + word, of))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it can be taken out of loops
        return value

    # Written out, since numba's `populate_array` makes several times the code.
    item = context.get_data_type(kind.dtype)
    struct = context.get_value_type(kind)
    model = context.data_model_manager[kind]
    size = _WORD(context.get_abi_sizeof(item))
    shape = [constant(1 + axis, _WORD) for axis in range(kind.ndim)]
    strides = [builder.mul(size, shape[1]), size] if kind.ndim == 2 else [size]
    count = builder.mul(*shape) if kind.ndim == 2 else shape[0]
    array = ir.Constant(struct, None)
    for part, value in (("nitems", count), ("itemsize", size), ("data", constant(0, item.as_pointer()))):
        array = builder.insert_value(array, value, model.get_field_position(part))
    for part, values in (("shape", shape), ("strides", strides)):
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(part), axis])
    return array


@lower_setattr_generic(RecordType)
def _store(context: Any, builder: Any, called: Any, arguments: Any, name: str) -> None:
    field = called.args[0].record.layout[name]
    value = context.cast(builder, arguments[1], called.args[1], field.numba_type)
    value = builder.zext(value, _WORD) if field.numba_type == types.boolean else value
    builder.store(value, _place(builder, arguments[0], field.offset, value.type))


@lower_builtin(SlotType, SlotType, VarArg(types.Any))
def _call(context: Any, builder: Any, called: Any, arguments: Any) -> Any:
    function = builder.bitcast(arguments[0], ir.FunctionType(_CODE, [_POINTER] * (len(arguments) + 1)).as_pointer())
    results = [builder.bitcast(cgutils.alloca_once(builder, _POINTER), _POINTER) for _ in range(2)]
    code = builder.call(function, [*results, *arguments[1:]])
    with builder.if_then(builder.icmp_signed(">", code, _CODE(0)), likely=False):
        context.call_conv.return_user_exc(builder, _Unwinding)
    return context.get_dummy_value()
