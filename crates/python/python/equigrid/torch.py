"""The gauge-equivariant layers and the operator as PyTorch modules, on the CPU.

A layer takes and gives tensors of shape (..., features, Lx, Ly, Lz, Lt, 4, 3), whose leading axes
are a batch. It computes in the dtype of its weights, complex64 or complex128. Weights are spin
matrices, and do not change under a gauge transformation. Links are constants: they get no
gradient, and are not in the `state_dict`. To precondition `D`, build layers on `D.fermion_links`.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

try:
    import torch
except ImportError as error:
    raise ImportError("equigrid.torch needs PyTorch: install equigrid[torch]") from error
from torch import Tensor, nn

from . import _native
from ._arguments import (
    Array,
    Dims,
    complex_array,
    gauge,
    instance,
    integer,
    integers,
    links_of,
    same_lattice,
)
from ._autograd import Kernel, array, dirac_image, image
from ._dirac import Dirac

__all__ = ["LPTC", "NEAREST_NEIGHBOURS", "PTC", "Operator", "Pool", "Unpool", "preconditioner"]

Links: TypeAlias = ArrayLike | Tensor
Path: TypeAlias = Sequence[tuple[int, int]]

NEAREST_NEIGHBOURS: tuple[Path, ...] = ((), *(((mu, n),) for mu in range(4) for n in (1, -1)))
"""The empty path, then one hop in each of +x, -x, +y, -y, +z, -z, +t and -t."""

_MOST_HOPS = 2**16


def _own(links: Links, may_have_spin: bool) -> Array:
    """A checked copy."""
    if isinstance(links, Tensor):
        if links.requires_grad:
            raise ValueError("links get no gradient: detach them")
        links = array(links)
    values = complex_array("links", links)
    if not (may_have_spin and values.ndim == 7 and values.shape[5:] == (12, 12)):
        return links_of(gauge(values))
    if len(values) != 4 or values.size == 0 or not np.isfinite(values).all():
        raise ValueError("links on spin and colour must be finite, for four axes")
    return np.array(values, np.complex128, order="C")


def _is_double(dtype: torch.dtype) -> bool:
    if dtype not in (torch.complex64, torch.complex128):
        raise TypeError(f"a layer works in complex64 or complex128, not {dtype}")
    return dtype == torch.complex128


def _steps(path: Path) -> list[int]:
    """Each hop as 0 to 7, for +x, -x, +y and so on."""
    steps = []
    for leg in path:
        axis, hops = integers("a leg (axis, hops) of a path", leg, 2, least=-_MOST_HOPS)
        axis, length = integer("an axis", axis, most=3), integer("hops", abs(hops), most=_MOST_HOPS)
        steps += [2 * axis + (hops < 0)] * length
    return steps


class _Layer(nn.Module):
    weights: nn.Parameter
    _takes_spin_links = False

    def __init__(self, links: Links) -> None:
        super().__init__()
        self._links = _own(links, self._takes_spin_links)
        self._kernels: dict[torch.dtype, Kernel] = {}

    @property
    def dims(self) -> Dims:
        """(Lx, Ly, Lz, Lt) of the input."""
        return self._links.shape[1:5]

    def forward(self, x: Tensor) -> Tensor:
        """The layer on `x`."""
        return self._image(x, adjoint=False)

    def adjoint(self, y: Tensor) -> Tensor:
        """The layer's adjoint, with the same weights, on `y`."""
        return self._image(y, adjoint=True)

    def _build(self, double: bool) -> Kernel:
        raise NotImplementedError

    def _kernel(self, dtype: torch.dtype) -> Kernel:
        if dtype not in self._kernels:
            self._kernels = {dtype: self._build(_is_double(dtype))}
        return self._kernels[dtype]

    def _initialise(self, dtype: torch.dtype, matrices: Dims) -> None:
        kernel = self._kernel(dtype)
        sites = [1] * (len(kernel.weights) - len(matrices) - 2)
        initial = torch.tensor(kernel.native.initial(), dtype=dtype).view(*matrices, *sites, 4, 4)
        self.weights = nn.Parameter(initial.expand(kernel.weights).contiguous())

    def _image(self, x: Tensor, adjoint: bool) -> Tensor:
        weights = self.weights
        kernel = self._kernel(weights.dtype)
        shape = kernel.outputs if adjoint else kernel.inputs
        if instance("the input", x, Tensor).dtype != weights.dtype:
            raise TypeError(f"the input is {x.dtype}, but the weights are {weights.dtype}")
        if x.shape[-7:] != shape or x.numel() == 0:
            raise ValueError(f"the input has shape {tuple(x.shape)}, which must end in {shape}")
        self._check_weights(kernel)
        return image(kernel, weights, x, adjoint)

    def _check_weights(self, kernel: Kernel) -> None:
        if (shape := tuple(self.weights.shape)) != kernel.weights:
            raise ValueError(f"the weights have shape {shape}, not {kernel.weights}")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_kernels": {}}


class _Convolution(_Layer):
    _is_local: bool
    _takes_spin_links = True

    def __init__(
        self,
        links: Links,
        inputs: int = 1,
        outputs: int = 1,
        paths: Iterable[Path] = NEAREST_NEIGHBOURS,
        *,
        dtype: torch.dtype = torch.complex128,
    ) -> None:
        super().__init__(links)
        self._features = integers("inputs and outputs", (inputs, outputs), 2, least=1)
        self._paths = [_steps(path) for path in paths]
        self._initialise(dtype, (len(self._paths), *self._features))

    def set_links(self, links: Links) -> None:
        """Moves the layer to other links, and keeps its weights. A PTC layer fits any size."""
        own = _own(links, self._takes_spin_links)
        if self._is_local:
            same_lattice("the links", own.shape[1:5], "the weights", self.dims)
        self._links, self._kernels = own, {}

    def extra_repr(self) -> str:
        inputs, outputs = self._features
        return f"dims={self.dims}, inputs={inputs}, outputs={outputs}, paths={len(self._paths)}"

    def _build(self, double: bool) -> Kernel:
        native = _native.Layer.convolution(
            (self.dims, self._links), self._paths, self._features, self._is_local, double
        )
        weights = (len(self._paths), *self._features, *(self.dims if self._is_local else ()), 4, 4)
        return Kernel(native, weights, *((count, *self.dims, 4, 3) for count in self._features))


class PTC(_Convolution):
    """A parallel-transport convolution, y_a = sum over paths p and inputs b of W_pba T_p x_b.

    The weights have shape (paths, inputs, outputs, 4, 4). A new layer passes each feature of its
    first path on.

    Args:
        links: The gauge field, or coarse links on spin and colour from `Pool.galerkin_links`. A
            backward hop uses the adjoint.
        inputs: The number of features that it takes.
        outputs: The number that it gives.
        paths: Each is a list of (axis, hops), walked from a site to fetch the value at its end.
            So [(0, 1)] gives U_x(s) x(s + e_x).
        dtype: Of the weights.
    """

    _is_local = False


class LPTC(_Convolution):
    """A `PTC` layer with weights on every site: (paths, inputs, outputs, Lx, Ly, Lz, Lt, 4, 4)."""

    _is_local = True


class Pool(_Layer):
    """The restriction layer RL of arXiv:2304.10438 (Eq. 6), from one feature to a coarse lattice.

    (RL x)_a(y) is the sum of W_ia(s) T_i(s) x(s) over the sites s of block y and the sets i, where
    T_i carries colour to the block's reference site. The weights have shape
    (sets, features, Lx, Ly, Lz, Lt, 4, 4), and start as an average.

    Args:
        links: The gauge field.
        block: The size of a block.
        features: The number on the coarse lattice.
        sets: For each set of paths, its order of hops and the smearing of its links, as in
            ("ascending", "stout:1:0.1") or ("descending-stairs", None). A value travels along x
            first if it is ascending, and stairs take one hop along each axis in turn. The default
            is the paper's nine.
        reference: The place of the reference site in its block.
        dtype: Of the weights.
    """

    def __init__(
        self,
        links: Links,
        block: Sequence[int],
        features: int = 1,
        sets: Iterable[tuple[str, str | None]] | None = None,
        *,
        reference: Sequence[int] = (0, 0, 0, 0),
        dtype: torch.dtype = torch.complex128,
    ) -> None:
        super().__init__(links)
        self._block = integers("block", block, 4, least=1)
        self._reference = integers("reference", reference, 4, least=0)
        self._features = integer("features", features, least=1)
        self._sets = None if sets is None else [(order, smearing) for order, smearing in sets]
        self._initialise(dtype, self._kernel(dtype).weights[:2])

    @property
    def coarse_links(self) -> Array:
        """The products of links between reference sites (Eq. 13), for layers after this one."""
        return links_of(gauge(self._links).coarse(self._block, self._reference))

    def galerkin_links(self, D: Dirac, kind: str = "galerkin") -> Array:
        """The forward hops of RL D PL (Eq. 15) with today's weights, for layers after this one.

        They have shape (4, X, Y, Z, T, 12, 12), and need one coarse feature. The `kind` "summed"
        adds both hops along a coarse extent of 2, and "projected" gives the nearest in SU(3).
        """
        same_lattice("D", instance("D", D, Dirac).dims, "the layer", self.dims)
        kind = str(kind).strip().lower()
        kernel, size = self._kernel(self.weights.dtype), 3 if kind == "projected" else 12
        self._check_weights(kernel)
        links = np.empty((4, *kernel.outputs[1:5], size, size), np.complex128)
        kernel.native.galerkin_links(array(self.weights), D._native, kind, links)
        return links

    def set_links(self, links: Links) -> None:
        """Moves the layer to other links of the same size, and keeps its weights."""
        own = _own(links, self._takes_spin_links)
        same_lattice("the links", own.shape[1:5], "the weights", self.dims)
        self._links, self._kernels = own, {}

    def extra_repr(self) -> str:
        """What `repr` shows."""
        return f"dims={self.dims}, block={self._block}, features={self._features}"

    def _build(self, double: bool) -> Kernel:
        native = _native.Layer.pooling(
            gauge(self._links), self._block, self._reference, self._sets, self._features, double
        )
        sets = len(native.initial()) // (16 * self._features)
        coarse = (extent // edge for extent, edge in zip(self.dims, self._block, strict=True))
        weights = (sets, self._features, *self.dims, 4, 4)
        return Kernel(native, weights, (1, *self.dims, 4, 3), (self._features, *coarse, 4, 3))


class Unpool(nn.Module):
    """The prolongation layer PL (Eq. 10): the adjoint of `pool`, whose weights it shares."""

    def __init__(self, pool: Pool) -> None:
        super().__init__()
        self.pool = instance("pool", pool, Pool)

    def forward(self, y: Tensor) -> Tensor:
        """One fine feature from the coarse ones."""
        return self.pool.adjoint(y)


class Operator(nn.Module):
    """`D` on every spinor of a tensor, with the gradient by that tensor."""

    def __init__(self, D: Dirac) -> None:
        super().__init__()
        self.dirac = instance("D", D, Dirac)

    def forward(self, psi: Tensor) -> Tensor:
        """D psi."""
        return dirac_image(self.dirac, instance("psi", psi, Tensor), adjoint=False)


def preconditioner(network: nn.Module) -> Callable[[Array], Array]:
    """A network from one feature to one, as the `M` of `equigrid.solve`."""
    dtypes = (weights.dtype for weights in network.parameters() if weights.is_complex())
    dtype = next(dtypes, torch.complex128)

    def apply(residual: Array) -> Array:
        with torch.no_grad():
            return array(network(torch.from_numpy(residual).to(dtype)[None]).squeeze(0))

    return apply
