"""Counts the FP4 products that the linear layers of a language model take, in each narrow format.

Usage: python scripts/count_products.py MODEL TEXT_FILE

It needs libawe, PyTorch and transformers. The model reads up to 512 tokens of the text in FP32. Each
layer's weights and input are then rounded to the format, and multiplied on the CPU's FP4 unit.
"""

import os
import re
import statistics
import sys
import tempfile
from typing import Any

import torch
from transformers import AutoModelForCausalLM, AutoTokenizer
from transformers.pytorch_utils import Conv1D

import libawe

TOKENS = 512
LARGEST_E4M3 = 448


def layers_of(name: str, text: str) -> list[tuple[Any, Any]]:
    """Returns the input and the weights of each linear layer but the last, which spans the vocabulary."""
    model = AutoModelForCausalLM.from_pretrained(name, dtype=torch.float32)
    layers: list[tuple[Any, Any]] = []

    def keep(layer: Any, inputs: tuple[Any, ...], _output: Any) -> None:
        layers.append((inputs[0][0], layer.weight if isinstance(layer, Conv1D) else layer.weight.T))

    for layer in model.base_model.modules():
        if isinstance(layer, torch.nn.Linear | Conv1D):
            layer.register_forward_hook(keep)
    model(AutoTokenizer.from_pretrained(name)(text, return_tensors="pt").input_ids[:, :TOKENS])
    return layers


def rounded(x: Any, dtype: Any) -> Any:
    """Rounds a matrix to a format. As in FP8 inference, it is first scaled to fill the range of E4M3."""
    return (x * (LARGEST_E4M3 / x.abs().max()) if dtype == torch.float8_e4m3fn else x).to(dtype)


def products_of(a: Any, b: Any, dtype: Any) -> int:
    """Multiplies a by b, and returns the number of products in the line that libawe logs."""
    with tempfile.TemporaryFile("w+") as log:
        standard_error = os.dup(2)
        os.dup2(log.fileno(), 2)
        try:
            libawe.matmul(a, b, dtype=dtype, unit="fp4")
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)
        log.seek(0)
        return int(re.findall(r"products=(\d+)", log.read())[0])


def main() -> None:
    os.environ["AWE_LOG"] = "1"
    with open(sys.argv[2]) as file, torch.no_grad():
        layers = layers_of(sys.argv[1], file.read())
        print(f"{len(layers)} layers: the fewest, the median and the most products")
        for of_inputs, of_result in [
            (torch.float8_e4m3fn, torch.bfloat16),
            (torch.bfloat16, torch.bfloat16),
            (torch.float16, torch.float16),
        ]:
            counts = [products_of(rounded(x, of_inputs), rounded(w, of_inputs), of_result) for x, w in layers]
            print(f"{of_inputs} to {of_result}:", min(counts), statistics.median_low(counts), max(counts))


if __name__ == "__main__":
    main()
