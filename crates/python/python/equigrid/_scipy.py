"""Maps of spinors as SciPy operators."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array, Dims

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

_Map = Callable[[Array], Array]
_Flat = Callable[[NDArray[Any]], Array]


def linear_operator(shape: Dims, apply: _Map, adjoint: _Map | None = None) -> "LinearOperator":
    try:
        from scipy.sparse.linalg import LinearOperator
    except ImportError as error:
        raise ImportError("a LinearOperator needs SciPy: install equigrid[scipy]") from error
    size = math.prod(shape)

    def on_rows(function: _Map) -> _Flat:
        # SciPy may pass real numbers, and a batch of vectors along leading axes.
        def mapped(rows: NDArray[Any]) -> Array:
            spinors = np.asarray(rows, np.complex128).reshape(-1, *shape)
            return function(spinors).reshape(np.shape(rows))

        return mapped

    def on_columns(function: _Map) -> _Flat:
        return lambda columns: on_rows(function)(np.swapaxes(columns, -1, -2)).swapaxes(-1, -2)

    return LinearOperator(
        (size, size),
        matvec=on_rows(apply),
        rmatvec=None if adjoint is None else on_rows(adjoint),
        matmat=on_columns(apply),
        rmatmat=None if adjoint is None else on_columns(adjoint),
        dtype=np.complex128,
    )
