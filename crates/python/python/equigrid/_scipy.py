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


def linear_operator(shape: Dims, apply: _Map, adjoint: _Map | None = None) -> "LinearOperator":
    try:
        from scipy.sparse.linalg import LinearOperator
    except ImportError as error:
        raise ImportError("a LinearOperator needs SciPy: install equigrid[scipy]") from error
    size = math.prod(shape)

    def flat(function: _Map) -> Callable[[NDArray[Any]], Array]:
        # SciPy may pass real numbers, and holds several vectors as columns.
        def on_columns(columns: NDArray[Any]) -> Array:
            rows = np.asarray(columns, np.complex128).T.reshape(-1, *shape)
            return function(rows).reshape(-1, size).T

        return on_columns

    forward, back = flat(apply), None if adjoint is None else flat(adjoint)
    return LinearOperator(
        (size, size), forward, back, matmat=forward, rmatmat=back, dtype=np.complex128
    )
