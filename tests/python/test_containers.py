"""Whatever holds the numbers, the product is that of the values in it, or an error names the cause."""

import array
import collections
import ctypes
import pickle
import platform
import re
from decimal import Decimal
from fractions import Fraction

import array_api_strict as strict
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from operands import INTEGERS
from reference import assert_equal, floating_product, integer_product

import libawe

ODD = 2**62 + 1  # float64 cannot hold it
FLOATS = ["float16", "float32", "float64"]


class Indexed:
    """A sequence by Python's oldest protocol."""

    def __init__(self, items):
        self.items = items

    def __len__(self):
        return len(self.items)

    def __getitem__(self, i):
        return self.items[i]


class Foreign:
    """Another package's integer."""

    def __init__(self, value):
        self.value = value

    def __index__(self):
        return self.value


class Lazy:
    """It makes an array when it is asked."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


class Column(Lazy):
    """Its array is rounded, and only its items are right."""

    def __array__(self, dtype=None, copy=None):
        return np.array(self.values, float)

    def __len__(self):
        return len(self.values)

    def __iter__(self):
        return iter(self.values)


class Keyed(Column):
    """It iterates over its keys, as a dict does."""

    def __iter__(self):
        return iter(self.keys)


def sparse(values, type):
    return pd.arrays.SparseArray(np.array(values, type))


def objects(values):
    return np.array(values, object)


sequences = st.sampled_from([list, tuple, collections.deque, Indexed])
holders = st.sampled_from([np.asarray, np.ma.array, memoryview, pd.Series, Lazy])


def values_of(type):
    if type in FLOATS:
        return st.floats(-(2**15), 2**15, width=np.finfo(type).bits)
    if type == "bool":
        return st.integers(0, 1)
    least, greatest = (-(2**70), 2**70) if type == "object" else (np.iinfo(type).min, np.iinfo(type).max)
    edges = [x for x in (least, greatest, 2**53, 2**53 + 1, -(2**53) - 1, 2**63) if least <= x <= greatest]
    return st.sampled_from(edges) | st.integers(least, greatest) | st.integers(0, 1)


@st.composite
def numbers(draw, types):
    """This and the next two give Python's numbers, and the same ones as a user might hold them."""
    type = draw(st.sampled_from(types))
    value = draw(values_of(type))
    typed = np.array(value, type)
    return value, draw(
        st.sampled_from([value, typed[()], typed if type in FLOATS else Foreign(value), typed])
    )


@st.composite
def lines(draw, length, types):
    style = draw(st.sampled_from(["mixed", "typed", "mixed", "typed", "range"]))
    if style == "mixed":
        pairs = [draw(numbers(types)) for _ in range(length)]
        return [value for value, _ in pairs], draw(sequences)([held for _, held in pairs])
    if style == "range":
        start, step = draw(values_of("uint64")), draw(st.sampled_from([1, -1, -(2**62)]))
        held = range(start, start + length * step, step)
        return list(held), held
    type = draw(st.sampled_from(types))
    values = [draw(values_of(type)) for _ in range(length)]
    return values, draw(holders)(np.array(values, type))


@st.composite
def operands(draw, shape, types):
    if len(shape) == 1:
        return draw(lines(shape[0], types))
    if len(shape) == 2 and draw(st.booleans()):
        columns, values = {}, []
        for j in range(shape[1]):
            type = draw(st.sampled_from(types))
            values.append([draw(values_of(type)) for _ in range(shape[0])])
            column = pd.Series(np.array(values[-1], type))
            is_nullable = type in INTEGERS and draw(st.booleans())
            columns[j] = column.convert_dtypes() if is_nullable else column
        return [list(row) for row in zip(*values, strict=True)], pd.DataFrame(columns)
    pairs = [draw(operands(shape[1:], types)) for _ in range(shape[0])]
    return [values for values, _ in pairs], draw(sequences)([held for _, held in pairs])


@st.composite
def products(draw, types):
    m, n, k = (draw(st.integers(1, 3)) for _ in range(3))
    shapes = draw(st.sampled_from([(k,), (m, k), (2, m, k)])), draw(st.sampled_from([(k,), (k, n)]))
    types = draw(st.lists(st.sampled_from(types), min_size=2, max_size=4))
    return [draw(operands(shape, types)) for shape in shapes]


@given(products([*INTEGERS, "uint64", "object"]), st.sampled_from([None, None, 2**61 - 1]))
def test_integers_of_mixed_types_stay_exact(pair, modulus):
    (values_a, a), (values_b, b) = pair
    result = libawe.matmul(a, b, modulus=modulus)
    assert np.asarray(result).dtype.kind in "iuO"
    assert_equal(result, integer_product(objects(values_a), objects(values_b), modulus))


@settings(max_examples=settings().max_examples // 2)
@given(products([*INTEGERS, *FLOATS, *FLOATS]))
def test_integers_beside_floats_are_exact_or_refused(pair):
    (values_a, a), (values_b, b) = pair
    x, y = objects(values_a), objects(values_b)
    values = [*x.flat, *y.flat]
    if all(isinstance(value, int) for value in values):
        assert_equal(libawe.matmul(a, b), integer_product(x, y))
    elif any(float(value) != value for value in values):
        with pytest.raises(ValueError, match="float64 cannot hold"):
            libawe.matmul(a, b)
    else:
        result = libawe.matmul(a, b)
        assert_equal(result, floating_product(x, y, result.dtype))


@pytest.mark.parametrize(
    ("held", "values"),
    [
        ([1, np.uint64(3000000019)], [1, 3000000019]),
        ([np.int8(-1), np.uint64(ODD)], [-1, ODD]),
        (range(2**63 - 1, 2**63 + 1), [2**63 - 1, 2**63]),
        (collections.deque([2**63 + 1, -1]), [2**63 + 1, -1]),
        (objects([np.True_, np.int64(ODD)]), [1, ODD]),
        (array.array("Q", [2**64 - 1, 1]), [2**64 - 1, 1]),
        ((ctypes.c_int64 * 2)(ODD, -1), [ODD, -1]),
        (pd.Series([ODD, -1], dtype="Int64"), [ODD, -1]),
        (pd.Series([ODD, -1], dtype="category"), [ODD, -1]),
        (sparse([ODD, 0], "uint64"), [ODD, 0]),
        (sparse([0, 2**53 - 1], "uint64"), [0, 2**53 - 1]),
        ([sparse([ODD, 0], "uint64"), [-1, 2]], [[ODD, 0], [-1, 2]]),
        (pd.Index(sparse([0, ODD], "uint64")), [0, ODD]),
        (pd.DataFrame({"x": sparse([0, ODD], "uint64"), "y": [-1, 2]}), [[0, -1], [ODD, 2]]),
        (pd.Series([[ODD, 1], [2**63, -1]]), [[ODD, 1], [2**63, -1]]),
        (pd.MultiIndex.from_tuples([(ODD, -1)]), [[ODD, -1]]),
        (Column([1, ODD]), [1, ODD]),
        ([strict.asarray([ODD, 1], dtype=strict.uint64), [-1, 2]], [[ODD, 1], [-1, 2]]),
        (pd.DataFrame({"in": np.array([ODD], "uint64"), "out": [1 - ODD]}), [[ODD, 1 - ODD]]),
        (pd.DataFrame({"x": [True], "y": [ODD]}).set_axis(["x", "x"], axis=1), [[1, ODD]]),
    ],
)
def test_integers_never_pass_through_floats(held, values):
    factors = np.array([2, 3000000019], object)
    assert_equal(libawe.matmul(held, factors.tolist()), integer_product(objects(values), factors))


def test_pythons_integers_meet_floats_if_float64_holds_them():
    largest = 2**1024 - 2**971
    assert libawe.matmul([2**63, -1, largest], [0, 0.5, 2.0**-1000]) == largest / 2**1000 - 0.5
    for value in (largest + 1, 2**1024, -(2**63) - 1):
        with pytest.raises(ValueError, match=r"b has .* in a product of float64, and float64 cannot hold it"):
            libawe.matmul([0.5], [value])


def test_a_long_list_is_read_in_pieces_that_agree():
    count = 100_000
    assert libawe.matmul([-1] * count + [2**63 + 1], [1] * (count + 1)) == 2**63 + 1 - count
    assert (
        libawe.matmul(range(2**63 - count, 2**63 + 1), range(count + 1), modulus=2**64)
        == sum((2**63 - count + i) * i for i in range(count + 1)) % 2**64
    )
    assert libawe.matmul([2**60] * count + [0.5], [0] * count + [1]) == 0.5
    with pytest.raises(ValueError, match=f"a has {ODD} among floating-point"):
        libawe.matmul([ODD] * count + [0.5], [1] * (count + 1))


@pytest.mark.parametrize("shape", [(5000,), (3, 5000), (700, 7), (2, 3, 2500)])
def test_large_arrays_of_objects_are_converted_in_pieces(shape):
    x = (np.arange(np.prod(shape)).astype(object) - 99).reshape(*shape, 1) << 70
    out = np.empty(shape, object)
    libawe.matmul(x, [-(2**65)], zero_a=1, out=out)
    assert np.array_equal(out, (x[..., 0] - 1) * -(2**65))


@pytest.mark.parametrize(
    ("held", "dtype"),
    [
        ([np.float32(1), np.int16(2)], "float32"),
        ([np.float32(1), 2], "float64"),
        ([np.ones(2, np.int8), np.ones(2, np.uint8)], "int32"),
        ([1, 2j], "complex128"),
        ([2**80, 0.5], "float64"),
        (pd.Series([1, np.nan], dtype="float32"), "float32"),
        (pd.Series([1, 2], dtype="Float32"), "float32"),
        (pd.DataFrame({"x": [True], "y": [0.5]}), "float64"),
        (pd.array([1, 2**30], "Float32"), "float32"),
        (np.ma.array([1, 2], "int8", mask=[0, 0]), "int32"),
    ],
)
def test_the_types_are_otherwise_numpys(held, dtype):
    assert libawe.matmul(held, np.ones(2, np.int8)).dtype == dtype


def test_a_frames_row_may_mix_numbers():
    frame = pd.DataFrame({"name": ["x"], "flag": [True], "count": [2**62], "share": [0.5]})
    assert libawe.matmul(frame.iloc[0, 1:], [1, 2.0**-60, 4]) == 7
    assert libawe.matmul([1, 2.0**-60, 4], frame.iloc[:, 1:].T).tolist() == [7]
    assert libawe.matmul(frame.iloc[0, 1:3], [1, 4]) == 2**64 + 1


@pytest.mark.parametrize("keys", [["x", "y"], [0, 1], [7]])
def test_keys_are_not_taken_for_items(keys):
    keyed = Keyed([2.0**60, 0.5])
    keyed.keys = keys
    assert libawe.matmul(keyed, [2.0**-60, 4]) == 3


MASKED = np.ma.array([1, 2], mask=[0, 1])
ENDLESS = []
ENDLESS += [ENDLESS, ENDLESS]


@pytest.mark.parametrize(
    ("held", "error", "words"),
    [
        ([MASKED, [3, 4]], TypeError, "has masked elements"),
        (collections.deque([1, np.ma.masked]), TypeError, "has masked elements"),
        (np.fromiter([1, np.ma.array(2, mask=True)], object), TypeError, "has masked elements"),
        (Lazy(MASKED), TypeError, "has masked elements"),
        ([1, None], TypeError, "has a missing value"),
        (pd.Series([1, None], dtype="category"), TypeError, "has a missing value"),
        (pd.Series([1, None], dtype="Int64"), TypeError, "has a missing value"),
        (pd.DataFrame({"x": [1, 2], "y": pd.array([1, None], "Float64")}), TypeError, "has a missing value"),
        (pd.array([1, None], "Int64"), TypeError, "has a missing value"),
        (pd.array([True, None]), TypeError, "has a missing value"),
        ([pd.array([0.5, None], "Float32"), [1, 1]], TypeError, "has a missing value"),
        (pd.Index([ODD, None], dtype="Int64"), TypeError, "has a missing value"),
        (pd.Categorical([0.5, None]), TypeError, "has a missing value"),
        (
            pd.arrays.SparseArray([1, np.nan], dtype=pd.SparseDtype(int, np.nan)),
            TypeError,
            "has a missing value",
        ),
        (pd.Series([0.5, pd.NA]), TypeError, "has a missing value"),
        (Column([0.5, None]), TypeError, "has a missing value"),
        (Column([0.5, 2**53 + 1]), ValueError, f"has {2**53 + 1} among"),
        (pd.Series([0.5, ODD], dtype=object), ValueError, f"has {ODD} among"),
        (collections.deque([ODD, 0.5]), ValueError, f"has {ODD} among floating-point numbers"),
        ([np.array([ODD, 1]), np.ones(2, np.float32)], ValueError, f"has {ODD} among"),
        (pd.DataFrame({"x": [ODD, 1], "y": [0.5, 1]}), ValueError, f"has {ODD} among"),
        ([1 << 20000, 0.5], ValueError, "has an integer of more than 64 bits among"),
        (scipy.sparse.csr_array([[1, 2], [0, 3]]), TypeError, "is a sparse matrix, scipy.csr_array"),
        (scipy.sparse.dok_matrix([[1, 2], [0, 3]]), TypeError, "is a sparse matrix"),
        ([scipy.sparse.lil_array([[1, 2], [0, 3]])], TypeError, "holds a sparse matrix"),
        ({1, 2}, TypeError, "is a set,"),
        ({1, 2}, ValueError, "is a set,"),
        (scipy.sparse.coo_array([[1, 2]]), ValueError, "is a sparse matrix"),
        (collections.UserDict({0: 5, 1: 7}), TypeError, "is a collections.UserDict,"),
        (pd.Series([{"x": 1, "y": 2}, {"y": 2, "x": 1}]), TypeError, "holds a dict,"),
        (iter([1, 2]), TypeError, "is a list_iterator,"),
        ([Fraction(1, 3), 1], TypeError, "holds a fractions.Fraction,"),
        ([Decimal("0.1"), 1.0], TypeError, "holds a decimal.Decimal,"),
        (["1", "2"], TypeError, "holds a str,"),
        ([np.timedelta64(1, "s"), 1], TypeError, "holds an array of timedelta64"),
        ([[1, 2], [3]], ValueError, "is ragged"),
        ([[1, 2], 3], ValueError, "is ragged"),
        (ENDLESS, ValueError, "is nested more than 64 deep"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_every_way_in_names_the_cause(held, error, words):
    x = np.ones((2, 2), np.int8)
    for name in ("a", "b", "zero_a", "zero_b"):
        with pytest.raises(error, match=re.escape(f"{name} {words}")):
            libawe.matmul(**{"a": x, "b": x, name: held})
    with pytest.raises(error, match=re.escape(f"weights {words}")):
        libawe.prepare(held)


def test_a_mask_on_out_or_the_modulus_is_refused():
    with pytest.raises(TypeError, match="out has masked"):
        libawe.matmul([[1], [2]], [3], out=MASKED)
    with pytest.raises(TypeError, match="modulus has masked"):
        libawe.matmul([1], [3], modulus=np.ma.array(7, mask=True))
    with pytest.raises(TypeError, match=r"out is a pandas\.Series"):
        libawe.matmul([[1], [2]], [3], out=pd.Series([0, 0]))


def test_weights_and_zero_points_may_mix_types():
    weights = libawe.prepare(pd.DataFrame({"x": np.array([ODD], "uint64"), "y": [-1]}))
    assert (weights @ [1, 1]).tolist() == [ODD - 1]
    assert libawe.matmul([[5], [7]], [1], zero_a=[np.uint64(1), -1]).tolist() == [4, 8]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it sets a bit of MXCSR")
def test_flush_to_zero_changes_no_element():
    tiny = np.array([2.0**-140], np.float32)
    forms, wanted = (tiny, [tiny[0], 0.0], [tiny, [0.0]]), np.float64(2.0**-140).tobytes()
    libm, environment = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
    libm.fegetenv(environment)
    environment[7] ^= 0x8040
    libm.fesetenv(environment)
    try:
        assert tiny.astype(float).tobytes() != wanted
        results = [libawe.matmul(np.ones(len(x)), x).tobytes() for x in forms]
        assert tiny.astype(float).tobytes() != wanted
    finally:
        environment[7] ^= 0x8040
        libm.fesetenv(environment)
    assert results == [wanted] * 3


@settings(max_examples=settings().max_examples // 5)
@given(st.permutations("pqrs"), st.permutations("pqrs"), st.permutations("xyz"), st.permutations("uv"))
def test_labels_pair_the_terms(of_a, of_b, rows, columns):
    a = pd.DataFrame(np.arange(12).reshape(3, 4) ** 2, list("xyz"), list("pqrs"))[of_a]
    b = pd.DataFrame(10 ** np.arange(8).reshape(4, 2), list("pqrs"), list("uv")).loc[of_b]
    for x, y in ((a, b), (a, b["u"]), (a.loc["y"], b), (a.loc["y"], b["u"])):
        assert_equal(libawe.matmul(x, y), np.asarray(np.matmul(x, y)))
    left, right = libawe.prepare(a), pickle.loads(pickle.dumps(libawe.prepare(b)))
    for x, y in ((left, b), (a, right), (left, right)):
        assert_equal(libawe.matmul(x, y), (a @ b).to_numpy())
    zero_a, zero_b = pd.Series({"x": 1, "y": 2, "z": 3}), pd.Series({"u": 4, "v": 5})
    assert_equal(
        libawe.matmul(a, right, zero_a=zero_a[rows], zero_b=zero_b[columns]),
        (a.sub(zero_a, axis=0) @ (b - zero_b)).to_numpy(),
    )
    assert_equal(libawe.matmul(a, b.to_numpy()), a.to_numpy() @ b.to_numpy())


def test_labels_that_do_not_pair_off_are_refused():
    a = pd.DataFrame({"a": [1], "b": [10]})
    assert libawe.matmul(a, pd.Series({"b": 1, "a": 2})).tolist() == [12]
    twice = pd.Series([2, 3], ["a", "a"])
    assert libawe.matmul(twice, twice) == 13
    with pytest.raises(ValueError, match="a and b are not aligned: only one of them has the label 'c'"):
        libawe.matmul(a, pd.Series({"a": 1, "c": 2}))
    with pytest.raises(ValueError, match="the label 'a' twice"):
        libawe.matmul(a, twice)
    with pytest.raises(ValueError, match="zero_a and the rows of a are not aligned"):
        libawe.matmul(a, [1, 1], zero_a=pd.Series({"row": 1}))
