"""Containers of packages that only a slow check installs."""

import numpy as np
import pandas as pd
import pytest

import libawe

ODD = 2**62 + 1


@pytest.mark.parametrize(("package", "maker"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_tables_are_read_column_by_column(package, maker):
    table = getattr(pytest.importorskip(package), maker)
    assert libawe.matmul(table({"x": np.array([ODD], "uint64"), "y": [1 - ODD]}), [1, 1]).tolist() == [1]
    singles = table({"x": np.array([np.nan, 1], "float32"), "y": np.ones(2, "int8")})
    assert libawe.matmul(singles, np.ones(2, "int8")).dtype == np.float32
    with pytest.raises(ValueError, match=f"a has {ODD} among floating-point"):
        libawe.matmul(table({"x": [ODD], "y": [0.5]}), [1, 1])
    for column in ([1, None], [0.5, None]):
        for held in (table({"x": column}), table({"x": column})["x"]):
            with pytest.raises(TypeError, match="b has a missing value"):
                libawe.matmul([1, 1], held)


def test_the_structs_and_wide_integers_of_polars():
    pl = pytest.importorskip("polars")

    def struct(x, y):
        return pl.DataFrame({"x": x, "y": y}).to_struct()

    assert libawe.matmul(struct([1.5], [2.5]), [1, 2]).tolist() == [6.5]
    assert libawe.matmul(struct(np.array([ODD], "uint64"), [-1]), [1, 2]).tolist() == [ODD - 2]
    with pytest.raises(ValueError, match=f"a has {ODD} among floating-point"):
        libawe.matmul(struct([1, ODD], [0.5, 0.5]), [1, 1])
    with pytest.raises(TypeError, match="a has a missing value"):
        libawe.matmul(struct([1, None], [0.5, 0.5]), [1, 1])
    wide = pl.Series([2**127 - 1, -3], dtype=pl.Int128)
    assert libawe.matmul(wide, [2, 1]) == 2**128 - 5
    assert libawe.matmul([2, 1], wide.to_frame()).tolist() == [2**128 - 5]


def test_the_arrays_of_arrow():
    pa = pytest.importorskip("pyarrow")
    tensors = pa.fixed_shape_tensor(pa.int64(), [2])

    def as_tensors(rows):
        return pa.ExtensionArray.from_storage(tensors, pa.array(rows, tensors.storage_type))

    for held, wanted in (
        (pa.array([False, True]), 2),
        (pa.array([ODD, 1]).dictionary_encode(), ODD + 2),
        (pa.array([[None, 1], [ODD, 1]]).slice(1), [ODD + 2]),
        (pa.chunked_array([[[[ODD, 1]]], [[[3, 4]]]]), [[ODD + 2], [11]]),
        (pa.array([{"x": 1, "y": 0.25}]), [1.5]),
        (as_tensors([[ODD, 1]]), [ODD + 2]),
        (list(pa.array([0.5, 1])), 2.5),
    ):
        assert libawe.matmul(held, [1, 2]).tolist() == wanted
    for held in (
        pa.array([1, None]),
        pa.array([0.5, None]).dictionary_encode(),
        pa.array([[0.5, None]]),
        as_tensors([[1, None]]),
        as_tensors([[1, 2], None]),
        list(pa.array([1, None])),
        pd.array([1, None], "int64[pyarrow]"),
    ):
        with pytest.raises(TypeError, match="a has a missing value"):
            libawe.matmul(held, [1, 2])


def test_flint():
    flint = pytest.importorskip("flint")
    matrix = flint.fmpz_mat([[2**80, 2], [0, 3]])
    with pytest.raises(TypeError, match=r"a is a flint\.fmpz_mat, .* give its tolist"):
        libawe.matmul(matrix, [5, 7])
    assert libawe.matmul(matrix.tolist(), [5, 7]).tolist() == [5 * 2**80 + 14, 21]
