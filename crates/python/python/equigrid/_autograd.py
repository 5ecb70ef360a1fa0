"""The native layers and the operator as functions that PyTorch can differentiate.

A layer `L(W) x` is linear in `W` and in `x`. So each backward pass is again one of these
functions, and derivatives of any order follow.
"""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from . import _native
from ._arguments import Array, Dims
from ._dirac import Dirac


@dataclass(frozen=True)
class Kernel:
    """A native layer, with the shapes of its weights and of one input and output."""

    native: _native.Layer
    weights: Dims
    inputs: Dims
    outputs: Dims


def array(tensor: Tensor) -> Array:
    if tensor.device.type != "cpu":
        raise ValueError(f"equigrid works on the CPU, but a tensor is on {tensor.device}")
    values: Array = tensor.detach().resolve_conj().resolve_neg().contiguous().numpy()
    return values


def image(kernel: Kernel, weights: Tensor, x: Tensor, adjoint: bool) -> Tensor:
    """`L(W) x`, or `L(W)^dagger x`."""
    return _call(_Image, kernel, weights, x, adjoint)


def dirac_image(D: Dirac, psi: Tensor, adjoint: bool) -> Tensor:
    """`D psi`, or `D^dagger psi`."""
    return _call(_DiracImage, D, psi, adjoint)


def _call(function: Any, *arguments: Any) -> Tensor:
    result: Tensor = function.apply(*arguments)
    return result


class _Image(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> Tensor:
        kernel, weights, x, adjoint = arguments
        ctx.kernel, ctx.adjoint = kernel, adjoint
        ctx.save_for_backward(weights, x)
        y: Tensor = x.new_empty((*x.shape[:-7], *(kernel.inputs if adjoint else kernel.outputs)))
        kernel.native.apply(array(weights), array(x), adjoint, y.numpy())
        return y

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        (weights, x), (dy,) = ctx.saved_tensors, gradients
        _, for_weights, for_x, _ = ctx.needs_input_grad
        pair = (dy, x) if ctx.adjoint else (x, dy)
        dweights = _call(_WeightGradient, ctx.kernel, *pair) if for_weights else None
        dx = image(ctx.kernel, weights, dy, not ctx.adjoint) if for_x else None
        return None, dweights, dx, None


class _WeightGradient(torch.autograd.Function):
    """The gradient of `Re <y, L(W) x>` by `W`."""

    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> Tensor:
        kernel, x, y = arguments
        ctx.kernel = kernel
        ctx.save_for_backward(x, y)
        gradient: Tensor = x.new_empty(kernel.weights)
        kernel.native.weight_gradient(array(x), array(y), gradient.numpy())
        return gradient

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        (x, y), (weights,) = ctx.saved_tensors, gradients
        return None, image(ctx.kernel, weights, y, True), image(ctx.kernel, weights, x, False)


class _DiracImage(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> Tensor:
        ctx.dirac, psi, ctx.adjoint = arguments
        return torch.from_numpy((ctx.dirac.adjoint if ctx.adjoint else ctx.dirac)(array(psi)))

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        return None, dirac_image(ctx.dirac, gradients[0], not ctx.adjoint), None
