"""Checks of shapes and types. The native half relies on them, and checks the values."""

import operator
import os
from collections.abc import Callable, Iterable
from typing import Any, SupportsIndex, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Array: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Dims: TypeAlias = tuple[int, ...]
Path: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")


def integer(name: str, value: SupportsIndex, least: int = 0, most: int = 2**64 - 1) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not least <= number <= most:
        bound = f"at least {least}" if number < least else f"at most {most}"
        raise ValueError(f"{name} must be {bound}, but is {number}")
    return number


def integers(name: str, values: Iterable[SupportsIndex], count: int, least: int) -> Dims:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TypeError(f"{name} must be {count} integers, not {values!r}")
    numbers = tuple(integer(f"each of {name}", value, least, 2**31 - 1) for value in values)
    if len(numbers) != count:
        raise ValueError(f"{name} must be {count} integers, but is {numbers}")
    return numbers


def instance(name: str, value: T, kind: type) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
    return value


def same_lattice(name: str, dims: Dims, other: str, other_dims: Dims) -> None:
    if dims != other_dims:
        raise ValueError(f"the lattice of {name} is {dims}, but that of {other} is {other_dims}")


def complex_array(name: str, value: ArrayLike) -> Array:
    array = np.asarray(value)
    if array.dtype.char not in "FD":
        raise TypeError(f"{name} must be complex64 or complex128, not {array.dtype}")
    return array


def packed(array: Array) -> Array:
    """The array in C order and this machine's byte order, copied only if it is not."""
    return np.require(array, array.dtype.newbyteorder("="), ["C", "A"])


def spinors(name: str, value: ArrayLike, dims: Dims) -> Array:
    array, shape = complex_array(name, value), (*dims, 4, 3)
    if array.shape[-6:] != shape or array.size == 0:
        raise ValueError(
            f"{name} has shape {array.shape}, but a spinor has {shape}, "
            "after any leading axes for several"
        )
    return packed(array)


def map_spinors(fill: Callable[[Array, Array], None], psi: ArrayLike, dims: Dims) -> Array:
    array = spinors("psi", psi, dims)
    image = np.empty(array.shape, array.dtype)
    fill(array, image)
    return image


def gauge(links: ArrayLike) -> _native.Gauge:
    array = complex_array("links", links)
    if array.ndim != 7 or (array.shape[0], *array.shape[5:]) != (4, 3, 3) or array.size == 0:
        raise ValueError(f"links have shape {array.shape}, not (4, Lx, Ly, Lz, Lt, 3, 3)")
    return _native.Gauge(array.shape[1:5], packed(array))


def links_of(field: _native.Gauge) -> Array:
    links = np.empty((4, *field.dims, 3, 3), np.complex128)
    field.fill(links)
    return links
