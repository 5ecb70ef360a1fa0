"""The layouts and gamma bases of other codes.

GPT, qcd_ml and PyQUDA all have our gamma basis, so only their layouts differ:

                 GPT, field[:]       PyQUDA, field.data
    links        4 of (V, 3, 3)      (4, 2, Lt, Lz, Ly, Lx / 2, 3, 3)
    spinor       (V, 4, 3)           (2, Lt, Lz, Ly, Lx / 2, 4, 3)
    propagator   (V, 4, 4, 3, 3)     (2, Lt, Lz, Ly, Lx / 2, 4, 4, 3, 3)

GPT's sites run with x fastest, and PyQUDA has the even ones first. Our propagator is the twelve
solutions, (12, Lx, Ly, Lz, Lt, 4, 3). qcd_ml's fields have our shapes, but its layers differ in
their paths and weights. None of these codes is imported, and a field must be whole, not one rank's.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Array, Dims, complex_array, integers

__all__ = [
    "from_basis",
    "from_gpt",
    "from_pyquda",
    "from_qcd_ml",
    "paths_from_qcd_ml",
    "to_basis",
    "to_gpt",
    "to_pyquda",
    "weights_from_qcd_ml",
]

_PROPAGATOR = (4, 4, 3, 3)
_MATRICES = ((3, 3), (4, 3))


def from_gpt(field: Any, dims: Sequence[int] | None = None) -> Array:
    """Our array for a GPT lattice, or for a list of them such as the four links.

    Arrays from `field[:]` need the size `dims`, (Lx, Ly, Lz, Lt).
    """
    if isinstance(field, list | tuple):
        return np.stack([from_gpt(one, dims) for one in field])
    if hasattr(field, "grid"):
        field, dims = field[:], field.grid.fdimensions
    if dims is None:
        raise TypeError("an array does not tell its lattice: give dims")
    array, size = complex_array("the field", field), integers("dims", dims, 4, least=1)
    volume = math.prod(size)
    if array.shape == (volume, *_PROPAGATOR):
        array = _columns(array)
    if array.shape[-3:] not in [(volume, *matrix) for matrix in _MATRICES]:
        raise ValueError(f"{array.shape} is not the shape of a GPT field on all sites of {size}")
    return _reverse_sites(array.reshape(*array.shape[:-3], *size[::-1], *array.shape[-2:]))


def to_gpt(field: ArrayLike, *, propagator: bool = False) -> Array:
    """What to assign to `lattice[:]`. Links give one such array for each direction.

    With `propagator`, twelve solutions become one field of spin-colour matrices.
    """
    array = _reverse_sites(_ours(field, propagator))
    array = array.reshape(*array.shape[:-6], -1, *array.shape[-2:])
    return _matrices(array) if propagator else array


def from_pyquda(field: Any) -> Array:
    """Our array for a PyQUDA gauge field, fermion or propagator, or for its `data` on the host."""
    array = complex_array("the field", field.getHost() if hasattr(field, "getHost") else field)
    if array.ndim == 9 and array.shape[-4:] == _PROPAGATOR:
        array = _columns(array)
    if array.ndim < 7 or array.shape[-7] != 2 or array.shape[-2:] not in _MATRICES:
        raise ValueError(f"{array.shape} is not the shape of a PyQUDA field")
    outer, (t, z, y, half), inner = array.shape[:-7], array.shape[-6:-2], array.shape[-2:]
    sites = array.reshape(*outer, -1, *inner)[
        ..., np.argsort(_by_parity((t, z, y, 2 * half))), :, :
    ]
    return _reverse_sites(sites.reshape(*outer, t, z, y, 2 * half, *inner))


def to_pyquda(field: ArrayLike, *, propagator: bool = False) -> Array:
    """The `data` of a PyQUDA field.

    With `propagator`, twelve solutions become one field of spin-colour matrices.
    """
    array = _reverse_sites(_ours(field, propagator))
    outer, (t, z, y, x), inner = array.shape[:-6], array.shape[-6:-2], array.shape[-2:]
    if x % 2:
        raise ValueError(f"PyQUDA needs an even extent in x, not {x}")
    sites = np.take(array.reshape(*outer, -1, *inner), _by_parity((t, z, y, x)), axis=-3)
    array = sites.reshape(*outer, 2, t, z, y, x // 2, *inner)
    return _matrices(array) if propagator else array


def from_qcd_ml(field: Any) -> Array:
    """Our array for a tensor of qcd_ml, on any device, or for a list such as the four links.

    The way back is `torch.from_numpy`. Its operator is ours with `boundary="periodic"`.
    """
    if isinstance(field, list | tuple):
        return np.stack([from_qcd_ml(one) for one in field])
    return _ours(field.detach().cpu().resolve_conj().resolve_neg().numpy(), propagator=False)


def paths_from_qcd_ml(paths: Iterable[Sequence[tuple[int, int]]]) -> list[list[tuple[int, int]]]:
    """Our paths for those of qcd_ml's layers, or the other way round.

    Its paths follow the value on its way to a site. Ours start at the site, and fetch the value.
    """
    return [[(axis, -hops) for axis, hops in reversed(path)] for path in paths]


def weights_from_qcd_ml(weights: Any) -> Any:
    """The weights of its `v_PTC` or `v_LPTC` in our order, with the paths first.

    A tensor stays a tensor. Those of its `v_ProjectLayer` are `Pool.weights[:, 0]` as they are.
    """
    return weights.swapaxes(1, 2).swapaxes(0, 1)


def from_basis(psi: ArrayLike, basis: str) -> Array:
    """Spinors of another gamma basis in ours.

    `basis` is "grid" (ours), "degrand-rossi", "milc", "openqcd" (or "tmlqcd") or "ukqcd".
    """
    return _rotate(np.array(_native.basis_matrix(basis)).conj().T, psi)


def to_basis(psi: ArrayLike, basis: str) -> Array:
    """Our spinors in another gamma basis: the inverse of `from_basis`."""
    return _rotate(np.array(_native.basis_matrix(basis)), psi)


def _rotate(matrix: Array, psi: ArrayLike) -> Array:
    array = complex_array("psi", psi)
    if array.shape[-2:] != (4, 3):
        raise ValueError(f"psi has shape {array.shape}, which does not end in spin and colour")
    return matrix.astype(array.dtype) @ array


def _ours(field: ArrayLike, propagator: bool) -> Array:
    array = complex_array("the field", field)
    if propagator and (array.ndim != 7 or (array.shape[0], *array.shape[5:]) != (12, 4, 3)):
        raise ValueError(f"a propagator has shape (12, Lx, Ly, Lz, Lt, 4, 3), not {array.shape}")
    if array.ndim < 6 or array.shape[-2:] not in _MATRICES:
        raise ValueError(f"{array.shape} is not the shape of links or spinors")
    return array


def _reverse_sites(array: Array) -> Array:
    """From the site axes x, y, z, t to t, z, y, x, or back."""
    return np.array(array.swapaxes(-6, -3).swapaxes(-5, -4), order="C")


def _by_parity(extents: Dims) -> NDArray[np.intp]:
    """The numbers of the even sites, then those of the odd ones."""
    return np.argsort(np.indices(extents).sum(axis=0).ravel() % 2, kind="stable")


def _columns(matrices: Array) -> Array:
    """From (..., sink spin, source spin, sink colour, source colour) to twelve spinors."""
    columns = np.moveaxis(matrices, (-3, -1), (0, 1))
    return columns.reshape(12, *columns.shape[2:])


def _matrices(columns: Array) -> Array:
    """The inverse of `_columns`."""
    return np.array(
        np.moveaxis(columns.reshape(4, 3, *columns.shape[1:]), (0, 1), (-3, -1)), order="C"
    )
