"""The labels of pandas. Where two arguments share an axis and both have labels, those pair the elements."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Labels = tuple[Any, ...]  # a pandas.Index for each axis, or nothing


def labels_of(given: Any) -> Labels:
    pandas = sys.modules.get("pandas")
    return tuple(given.axes) if pandas and isinstance(given, (pandas.Series, pandas.DataFrame)) else ()


def order_of(labels: Any, wanted: Any, what: str) -> NDArray[np.intp] | None:
    """Where each of the wanted labels is, or None if that is its own place."""
    if labels.equals(wanted):
        return None
    for index in (labels, wanted):
        if not index.is_unique:
            raise ValueError(
                f"{what} are not aligned, and have the label {index[index.duplicated()][0]!r} twice"
            )
    order, inverse = _places_in(labels, wanted, what), _places_in(wanted, labels, what)
    # An interval matches every number in it.
    if len(order) != len(inverse) or not np.array_equal(order[inverse], np.arange(len(order))):
        raise ValueError(f"{what} are not aligned: their labels do not pair off")
    return order


def _places_in(labels: Any, wanted: Any, what: str) -> NDArray[np.intp]:
    places = np.asarray(labels.get_indexer(wanted))
    if len(alone := wanted[places < 0]):
        raise ValueError(f"{what} are not aligned: only one of them has the label {alone[0]!r}")
    return places
