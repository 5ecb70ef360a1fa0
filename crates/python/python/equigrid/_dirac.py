"""The Wilson-clover operator."""

import functools
import inspect
import json
import math
import numbers
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Array, Dims, gauge, integer, links_of, map_spinors
from ._scipy import linear_operator

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

Setting: TypeAlias = float | str | Iterable[complex | str] | None


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigenpairs with the least real parts, in rising order.

    Attributes:
        values: The eigenvalues.
        vectors: The right eigenvectors, of norm 1, along a leading axis.
        residuals: |D v - lambda v| for each.
    """

    values: Array
    vectors: Array
    residuals: NDArray[np.float64]


class Dirac:
    """The Wilson-clover operator on a copy of `links`. `D(psi)` applies it.

    Give the bare `mass`, or `kappa` for the mass 1 / (2 kappa) - 4. The other keywords are the
    program's flags, with numbers or text as values. Four boundary phases may be a sequence.

    With `domain_wall`, it is the Moebius operator. Solves take and give four-dimensional quarks,
    and it cannot be applied to those.

    Links that seem damaged or misread raise a ValueError, unless `accept_links` is set.

    Its models and solves run on the `device`: "cpu", "cuda" or "cuda:N". Arrays stay NumPy's.
    """

    def __init__(
        self,
        links: ArrayLike,
        mass: float | None = None,
        *,
        kappa: float | None = None,
        accept_links: bool = False,
        device: str = "cpu",
        **action: Setting,
    ) -> None:
        if mass is None and kappa is not None:
            mass = mass_of_kappa(kappa, action)
        elif mass is None or kappa is not None:
            raise TypeError("give either mass or kappa")
        self._stated = {name: _text(value) for name, value in action.items() if value is not None}
        self._accept_links = accept_links
        stated = list(self._stated.items())
        self._native = _native.Dirac(gauge(links), mass, stated, accept_links, str(device))

    def __call__(self, psi: ArrayLike) -> Array:
        """D psi, for one spinor or several. It has the shape and dtype of `psi`."""
        return map_spinors(self._native.apply, psi, self.dims)

    def adjoint(self, psi: ArrayLike) -> Array:
        """D^dagger psi, for one spinor or several."""
        return map_spinors(self._native.apply_adjoint, psi, self.dims)

    def as_linear_operator(self) -> "LinearOperator":
        """D and its adjoint for SciPy, on `psi.ravel()`."""
        return linear_operator(self.spinor_shape, self, self.adjoint)

    def with_mass(self, mass: float) -> "Dirac":
        """The operator at another mass. It shares this one's memory."""
        return self._with(self._native.with_mass(mass))

    def _with(self, native: _native.Dirac) -> "Dirac":
        other = Dirac.__new__(Dirac)
        vars(other).update(vars(self), _native=native)
        return other

    def with_links(self, links: ArrayLike) -> "Dirac":
        """The operator with the same mass and keywords on other links."""
        return Dirac(links, self.mass, **self._keywords())

    def _keywords(self) -> dict[str, Any]:
        """As they were given: `action` also has a boundary that was only found in the links."""
        return {**self._stated, "accept_links": self._accept_links, "device": self.device}

    def spectrum(self, count: int = 1, *, search: str = "auto", seed: int = 0) -> Spectrum:
        """The `count` eigenpairs with the least real part, to a residual of 1e-8.

        The critical mass is `mass - values[0].real`, unless the clover term is exponential.
        The `search` "exhaustive" looks along the whole edge of the spectrum. "near" works outwards
        from the real axis with a multigrid, and on a rough field can miss a pair far from it.
        "auto" is exhaustive, and on 65536 sites or more starts from what "near" finds.
        """
        count = integer("count", count, least=1, most=math.prod(self.spinor_shape))
        vectors = np.empty((count, *self.spinor_shape), np.complex128)
        values, residuals = self._native.spectrum(count, search, integer("seed", seed), vectors)
        return Spectrum(np.array(values), vectors, np.array(residuals))

    @property
    def dims(self) -> Dims:
        """(Lx, Ly, Lz, Lt)."""
        return tuple(self._native.dims)

    @property
    def spinor_shape(self) -> Dims:
        """(Lx, Ly, Lz, Lt, 4, 3)."""
        return (*self.dims, 4, 3)

    @property
    def mass(self) -> float:
        """The bare mass."""
        return self._native.mass

    @property
    def device(self) -> str:
        """Where its models and solves run."""
        return self._native.device

    @property
    def action(self) -> dict[str, Any]:
        """The keywords that make this operator, but for the mass."""
        return dict(json.loads(self._native.action))

    @property
    def notes(self) -> tuple[str, ...]:
        """What is unusual about the links, or was accepted against doubt."""
        return tuple(self._native.notes)

    @property
    def fermion_links(self) -> Array:
        """The links that D hops with: smeared, and with the boundary phases. Layers need these."""
        return links_of(self._native.fermion_links())

    def __repr__(self) -> str:
        action = "".join(f", {name}={value!r}" for name, value in self.action.items())
        return f"<Dirac on {self.dims}, mass={self.mass}{action}>"

    def __reduce__(self) -> tuple[Any, ...]:
        links = links_of(self._native.gauge())
        return functools.partial(Dirac, **self._keywords()), (links, self.mass)


def mass_of_kappa(kappa: float, action: Mapping[str, Setting]) -> float:
    if action.get("domain_wall") not in (None, "none"):
        raise ValueError("domain-wall fermions do not go with a kappa: give the mass")
    return _native.mass_of_kappa(kappa)


def _text(value: object) -> str:
    """A value as the program's flags take it."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, numbers.Complex):
        return f"{complex(value).real}{complex(value).imag:+}i"
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return ",".join(map(_text, value))
    return str(value)


def _describe(name: str, meaning: str) -> str:
    return textwrap.fill(
        f"{name}: {meaning}", 92, initial_indent="\n    ", subsequent_indent=" " * 8
    )


Dirac.__doc__ = inspect.cleandoc(Dirac.__doc__ or "") + "\n\nKeyword Args:"
Dirac.__doc__ += "".join(_describe(*parameter) for parameter in _native.action_parameters())
