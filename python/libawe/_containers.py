"""Converts lists, tables and other host containers to NumPy arrays without changing any value.

numpy.asarray is trusted only with elements of one type. It would turn [2**63, -1] into float64, round the
integer in [2**53 + 1, 0.5], and drop the mask of a row.

In every function, `name` is the name of the caller's argument, for error messages.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from libawe._integers import as_float64, bounds_of, holds
from libawe._libraries import NUMPY, library_of, name_of_type, refuse_masked
from libawe._native import HOST, Subnormals
from libawe._pieces import assign, converted, mapped, pieces
from libawe._places import ON_HOST, name_of

_FLOATING = (float, complex, np.inexact)
_NUMBERS = (int, np.integer, np.bool_, *_FLOATING)
_ROWS = {list, tuple}
_MOST_AXES = 64  # NumPy's limit on the number of dimensions
_LARGEST_SURE_INTEGER = 2**53  # float64 holds every integer up to this magnitude exactly
_ITEMS_AT_ONCE = 1 << 15  # how many items are converted between two chances to handle Ctrl-C


class NotAnArrayError(TypeError, ValueError):
    """An argument is not a dense array, and cannot be converted to one.

    The error is also a ValueError, because release 0.2 took such an object for a scalar and raised that.
    """


def array_of(given: Any, name: str) -> Any:
    """Returns `given` as a NumPy array, or unchanged if it can be read through DLPack.

    If the result is an array of objects, those are Python ints, except that None becomes an array of None.
    """
    if (type(given) is np.ndarray and not given.dtype.hasobject) or _comes_by_dlpack(given):
        return given
    if given is None:
        return np.asarray(given)
    with Subnormals():
        return _read(given, name, "is")


def _comes_by_dlpack(given: Any) -> bool:
    """Returns True if `given` is an array of a library other than NumPy, and can be read through DLPack.

    Having __dlpack__ is not enough. All of Arrow's arrays have it, but it refuses bools, lists, dictionaries
    and missing values.
    """
    library = library_of(given)
    if library.has_arrays or not hasattr(given, "__array__"):
        return library is not NUMPY
    # Arrow would export an array of tensors even if elements inside the tensors are missing.
    storage: Any = getattr(given, "storage", None)
    if hasattr(storage, "value_lengths") and (storage.null_count or storage.flatten().null_count):
        return False
    try:
        if library.device_of(given) == HOST:
            ON_HOST.view(given)
    except (TypeError, BufferError):
        return False
    return True


def _read(given: Any, name: str, verb: str) -> NDArray[Any]:
    """Converts a container or a number to a NumPy array.

    Error messages join `name` to the object with `verb`: "is" for the argument itself, or "holds" for an
    item.
    """
    kind = type(given)
    if kind in _ROWS:
        return _from_rows(given, name)
    if isinstance(given, np.ndarray | np.generic):
        refuse_masked(given, name)
        array = np.asarray(given)
        return _python_integers(array, name) if array.dtype == object else array
    if _is_number(kind):
        return _from_numbers([given], {kind}, name).reshape(())
    if hasattr(kind, "todense"):
        raise NotAnArrayError(
            f"{name} {verb} a sparse matrix, {name_of_type(given)}; libawe multiplies dense ones"
        )
    if _comes_by_dlpack(given):
        if (device := library_of(given).device_of(given)) != HOST:
            raise ValueError(f"{name} holds an array on {name_of(device)}; stack such arrays there first")
        return ON_HOST.own(ON_HOST.view(given))
    if not isinstance(given, str | bytes):
        if _is_array_like(given):
            return _from_table(given, name) if hasattr(kind, "columns") else _from_array_like(given, name)
        if hasattr(kind, "__len__") and hasattr(kind, "__getitem__") and not isinstance(given, Mapping):
            return _from_sequence(given, name)
    if given is None or kind.__name__ == "NAType":
        raise _missing_value(name)
    advice = "; give its tolist()" if hasattr(kind, "tolist") else ""
    raise NotAnArrayError(
        f"{name} {verb} a {name_of_type(given)}, not an array, an integer or a float{advice}"
    )


def _missing_value(name: str) -> TypeError:
    return TypeError(f"{name} has a missing value; fill it first")


def _is_number(kind: type) -> bool:
    """Returns True for a scalar type, including another package's integers, such as SymPy's.

    Such integers are recognised by __index__. An array may have that method too, so arrays are ruled out.
    """
    if issubclass(kind, _NUMBERS):
        return not issubclass(kind, np.timedelta64)
    return hasattr(kind, "__index__") and not any(
        hasattr(kind, x) for x in ("__array__", "__dlpack__", "__len__")
    )


def _is_array_like(given: Any) -> bool:
    if any(hasattr(given, x) for x in ("__array__", "__array_interface__", "__array_struct__")):
        return True
    try:
        memoryview(given).release()
    except TypeError:
        return False
    return True


def _from_sequence(sequence: Iterable[Any], name: str) -> NDArray[Any]:
    items, parts = iter(sequence), []
    while some := list(islice(items, _ITEMS_AT_ONCE)):
        parts.append(_from_rows(some, name))
    return _joined(parts, name) if parts else np.empty(0)


def _from_rows(items: Sequence[Any], name: str) -> NDArray[Any]:
    """Converts nested lists or tuples, by flattening them and then converting the items in batches."""
    axes, first = 0, items
    while type(first) in _ROWS and first:
        axes, first = axes + 1, first[0]
        if axes > _MOST_AXES:
            raise ValueError(f"{name} is nested more than {_MOST_AXES} deep, or holds itself")
    shape = [len(items)]
    while items and type(items[0]) in _ROWS and set(map(type, items)) <= _ROWS:
        shape.append(len(items[0]))
        rows, items = items, []
        for row in rows:
            if len(row) != shape[-1]:
                raise ValueError(f"{name} is ragged: it has rows of {shape[-1]} and of {len(row)}")
            items += row
    if not items:
        return np.empty(shape)
    starts = range(0, len(items), _ITEMS_AT_ONCE)
    array = _joined([_from_items(items[i : i + _ITEMS_AT_ONCE], name) for i in starts], name)
    return array.reshape(*shape, *array.shape[1:])


def _from_items(items: Sequence[Any], name: str) -> NDArray[Any]:
    kinds = set(map(type, items))
    # Arrow's scalars have __index__ even when their value is missing, so they are unwrapped first.
    if any(hasattr(kind, "as_py") for kind in kinds):
        return _from_rows(list(map(_plain, items)), name)
    if all(map(_is_number, kinds)):
        return _from_numbers(items, kinds, name)
    return _joined([_read(x, name, "holds")[None] for x in items], name)


def _from_numbers(numbers: Sequence[Any], kinds: set[type], name: str) -> NDArray[Any]:
    """Converts scalars whose types are `kinds`. Integers alone never become floats, and none is rounded."""
    floating = [issubclass(kind, _FLOATING) for kind in kinds]
    array = np.array(numbers)
    if all(floating) or array.dtype.kind in "biu" or (kinds == {int} and array.dtype == object):
        return array
    if not any(floating):
        integers = np.array([_integer(x, name) for x in numbers], object)
        is_promoted = array.dtype.kind == "f"
        return integers.astype(np.int64) if is_promoted and holds("int64", bounds_of(integers)) else integers
    if array.dtype == object:
        return np.array([x if isinstance(x, _FLOATING) else _as_float(x, name) for x in numbers])
    for i in np.flatnonzero(np.abs(array.real) >= np.float64(_LARGEST_SURE_INTEGER)).tolist():
        if not isinstance(numbers[i], _FLOATING):
            _as_float(numbers[i], name)
    return array


def _integer(x: Any, name: str) -> int:
    """Converts x to a Python int, because NumPy's integer scalars would wrap in arithmetic."""
    refuse_masked(x, name)
    try:
        return int(x) if isinstance(x, np.bool_) else int(operator.index(x))
    except TypeError:
        raise TypeError(
            f"an array of objects must hold integers, and {name} holds a {name_of_type(x)}"
        ) from None


def _python_integers(objects: NDArray[Any], name: str) -> NDArray[Any]:
    def integers_in(piece: NDArray[Any]) -> NDArray[Any]:
        if set(map(type, piece.flat)) <= {int}:
            return piece
        return np.array([_integer(x, name) for x in piece.flat], object).reshape(piece.shape)

    return mapped(integers_in, object, objects)


def _as_float(x: Any, name: str) -> float:
    return as_float64(_integer(x, name), name, "among floating-point numbers")


def _joined(parts: list[NDArray[Any]], name: str) -> NDArray[Any]:
    """Concatenates arrays along their first axis, in a type that holds all their values."""
    if len(parts) == 1:
        return parts[0]
    if len(shapes := sorted({part.shape[1:] for part in parts})) > 1:
        raise ValueError(f"{name} is ragged: it has items of the shapes {shapes[0]} and {shapes[1]}")
    whole = np.empty((sum(map(len, parts)), *shapes[0]), _common_type(parts, name))
    end = 0
    for part in parts:
        start, end = end, end + len(part)
        assign(whole[start:end], part)
    return whole


def _common_type(parts: list[NDArray[Any]], name: str) -> np.dtype[Any]:
    """Returns NumPy's promoted type, except that integers alone get an integer type or `object`.

    Raises ValueError if promotion to a floating-point type would round an integer.
    """
    types = {part.dtype for part in parts}
    if all(type.kind in "biuO" for type in types):
        if (common := np.result_type(*types)).kind != "f":
            return common
        return np.dtype(np.int64 if all(holds("int64", bounds_of(part)) for part in parts) else object)
    if others := [type for type in types if type.kind in "mMSUT" or type.names]:
        raise TypeError(f"{name} holds an array of {others[0]}, which cannot be multiplied")
    for part in parts:
        if part.dtype.kind in "iuO" and part.itemsize == 8:
            for x in part[(part > _LARGEST_SURE_INTEGER) | (part < -_LARGEST_SURE_INTEGER)]:
                _as_float(x, name)
    # The floats of ml_dtypes promote with loss, as from int8 to FP8, so in a mix they count as float32.
    if len(types) > 1 and any(
        type.name.startswith(("float4", "float6_", "float8", "bfloat")) for type in types
    ):
        types = {np.dtype(np.float32), *(type for type in types if type.itemsize >= 4)}
    return np.result_type(*(np.int64 if type == object else type for type in types))


def _from_table(table: Any, name: str) -> NDArray[Any]:
    """Converts a data frame column by column, since its library would round the columns to a common type."""
    types = list(getattr(table, "dtypes", ()))
    if types and all(isinstance(type, np.dtype) and type == types[0] != np.dtype(object) for type in types):
        return _read(np.asanyarray(table), name, "is")
    # Two columns of a pandas frame may share a label, so they cannot be looked up by it. In other libraries,
    # `columns` lists either the columns themselves or their labels.
    columns: Iterable[Any] = (
        (column for _, column in table.items())
        if hasattr(table, "iloc")
        else (x if _is_array_like(x) else table[x] for x in table.columns)
    )
    parts = [_read(column, name, "holds") for column in columns]
    if any(part.ndim != 1 for part in parts):
        raise ValueError(f"{name} has a column whose cells are not single numbers")
    return _joined([part[None] for part in parts], name).T if parts else np.empty((len(table), 0))


def _from_array_like(given: Any, name: str) -> NDArray[Any]:
    """Converts an object that has __array__, an array interface or the buffer protocol.

    If the object's element type is not one of NumPy's, the conversion may turn a missing value into NaN, and
    integers into floats. A floating-point result is therefore compared with the object's own items.
    """
    type = getattr(given, "dtype", getattr(given, "type", None))
    is_foreign = type is not None and not isinstance(type, np.dtype)
    # An xarray object may wrap a pandas array, and its items then do too, so the wrapped array is read.
    if is_foreign and getattr(inner := getattr(given, "data", None), "dtype", None) is type:
        return _read(inner, name, "is")
    has_items = all(hasattr(given, x) for x in ("__array__", "__iter__", "__len__"))
    try:
        array: NDArray[Any] = np.asanyarray(given)
    except Exception as error:
        # NumPy may have no equivalent of the element type, as for the Int128 of Polars.
        if is_foreign and has_items and not isinstance(error, MemoryError):
            return _from_sequence(map(_plain, given), name)
        raise
    # pandas gives a missing integer or category as NaN, even item by item. Neither type has a real NaN, so
    # isna() finds exactly the missing values.
    lacks_nan = hasattr(type, "categories") or getattr(type, "kind", None) in ("b", "i", "u")
    if is_foreign and lacks_nan and hasattr(given, "isna") and given.isna().any():
        raise _missing_value(name)
    if array.dtype == object and array.ndim:
        array = _from_cells(array, name, is_foreign and str(type).lower() != "object")
    else:
        array = _read(array, name, "is")
    has_floats = np.issubdtype(array.dtype, np.inexact) and array.ndim and array.size
    if isinstance(type, np.dtype) or not (has_floats and has_items) or isinstance(given, Iterator):
        return array
    try:
        return _checked_by_items(array, given, name)
    except NotAnArrayError:
        # An object that declares no element type may iterate over anything, such as its keys, so its items
        # prove nothing.
        if is_foreign:
            raise
        return array


def _checked_by_items(floats: NDArray[Any], container: Iterable[Any], name: str) -> NDArray[Any]:
    """Returns the container's items if they are the integers that NumPy turned into `floats`, else `floats`.

    Reading the items raises an error if the conversion hid a missing value or rounded an integer.
    """
    # The type holds every integer below this limit exactly.
    limit = 2 / np.finfo(floats.dtype).eps
    # A NaN, which may stand for a missing value, fails this comparison too.
    is_sure = all((np.abs(floats[piece].real) < limit).all() for piece in pieces(floats))
    if is_sure and _from_sequence(map(_plain, islice(container, 1)), name).dtype.kind in "fc":
        return floats
    items = _from_sequence(map(_plain, container), name)
    if items.shape != floats.shape or items.dtype.kind in "fc":
        return floats
    return items if np.array_equal(converted(items, floats.dtype), floats) else floats


def _from_cells(objects: NDArray[Any], name: str, is_typed: bool) -> NDArray[Any]:
    """Converts the object array that a container gave, whose cells may be numbers of any types, or rows.

    If all the cells are integers, the result is an array of Python ints, as it is for an ordinary object
    array. `is_typed` says that the container declares an element type other than `object`.
    """
    refuse_masked(objects, name)
    kinds = {kind for piece in pieces(objects) for kind in map(type, objects[piece].flat)}
    if all(_is_number(kind) and not issubclass(kind, _FLOATING) for kind in kinds):
        return _python_integers(objects, name)
    # A dict is read as a row only in a typed column, where all have the same keys in the same order.
    array = _from_sequence(map(_plain, objects.flat) if is_typed else objects.flat, name)
    return array.reshape((*objects.shape, *array.shape[1:]))


def _plain(item: Any) -> Any:
    """Converts a column's item to a Python number or list. A struct becomes the list of its fields."""
    if type(item) in (int, float):
        return item
    if hasattr(type(item), "as_py"):
        item = item.as_py()
    if type(item) is dict:
        item = list(item.values())
    elif type(item) is np.ndarray and item.dtype == object and item.ndim:
        item = item.tolist()
    return list(map(_plain, item)) if type(item) is list else item
