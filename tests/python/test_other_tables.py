"""Containers of packages that only a slow check installs."""

import numpy as np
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


def test_flint():
    flint = pytest.importorskip("flint")
    matrix = flint.fmpz_mat([[2**80, 2], [0, 3]])
    with pytest.raises(TypeError, match=r"a is a flint\.fmpz_mat, .* give its tolist"):
        libawe.matmul(matrix, [5, 7])
    assert libawe.matmul(matrix.tolist(), [5, 7]).tolist() == [5 * 2**80 + 14, 21]
