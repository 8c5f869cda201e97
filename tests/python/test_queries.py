import numpy as np
import pytest
from processes import output_of, python

import libawe


def test_plans_have_the_papers_counts():
    int8 = libawe.plan(8192, 8192, 8192, unit="fp4")
    assert (int8.products, int8.gemm_calls, int8.exact_length, int8.bits) == (6, 2, 20945, (8, 8))
    assert (int8.backend, int8.unit, int8.method) == ("cpu", "fp4", "direct")
    assert int8.seconds > 0
    assert libawe.plan(8192, 8192, 8192, np.int8, np.dtype("int8"), bits=(4, 8), unit="fp4").products == 4


def test_a_plan_follows_the_types_and_keywords():
    plan = libawe.plan(4096, 4096, 4096, "float32", int, precision=53, unit="int8")
    assert (plan.method, plan.unit, plan.moduli) == ("crt", "int8", plan.products)
    assert plan == libawe.plan(4096, 4096, 4096, float, precision=53, unit="int8")
    with pytest.raises(ValueError, match="m is -1"):
        libawe.plan(-1, 1, 1)
    with pytest.raises(TypeError, match="object"):
        libawe.plan(1, 1, 1, object)


def test_info_describes_the_library_that_is_loaded():
    info = libawe.info()
    assert info.version == libawe.__version__
    assert info.version in python("-m", "libawe", "--version").stdout
    assert info.kernels[0] in info.cpu
    assert info.kernels[-1] == "portable"
    assert (info.gpu is None) != (info.why_no_gpu is None)


def test_the_environment_gives_the_defaults_and_keywords_override_them():
    code = """
        print(libawe.info().threads, libawe.plan(9, 9, 9, unit="int8").unit, libawe.plan(9, 9, 9).unit)
        print(libawe.matmul([1.25], [1.0], precision="exact"), libawe.matmul([1.25], [1.0]))
    """
    assert output_of(code, AWE_NUM_THREADS="5", AWE_UNIT="fp4", AWE_PRECISION="2") == "5 int8 fp4\n1.25 1.0"
