"""Reading, writing, generating and measuring gauge fields."""

import pathlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Path, gauge, integer, integers, links_of
from ._errors import refuse_pickling

_FORMATS = {"lime": "ildg", "cnfg": "openqcd"} | {
    name: name for name in ("nersc", "ildg", "openqcd", "npy")
}


def read_gauge(
    path: Path,
    *,
    format: str | None = None,
    dims: Sequence[int] | None = None,
    npy_axes: str = "xyzt",
    allow_mismatch: bool = False,
) -> Array:
    """The links of a file, as complex128 of shape (4, Lx, Ly, Lz, Lt, 3, 3).

    Args:
        path: A NERSC, ILDG, SciDAC, MILC, openQCD, DDalphaAMG or NumPy file.
        format: Its format, if the content does not tell.
        dims: (Lx, Ly, Lz, Lt), for a file that states no size.
        npy_axes: "tzyx" for a NumPy file of shape (4, Lt, Lz, Ly, Lx, 3, 3).
        allow_mismatch: Reads the links even if the stored checksum or plaquette disagrees.

    Raises:
        OSError: If the file cannot be read.
        ValueError: If it is damaged, or holds no gauge field.
    """
    size = None if dims is None else integers("dims", dims, 4, least=1)
    return links_of(_native.Gauge.read(path, format, size, npy_axes, allow_mismatch))


def write_gauge(
    path: Path, links: ArrayLike, *, format: str | None = None, overwrite: bool = False
) -> None:
    """Writes links atomically, in double precision.

    The `format` is "nersc", "ildg", "openqcd" or "npy". Without one, the extension must be one of
    those, ".lime" or ".cnfg".

    Raises:
        FileExistsError: If `path` holds no gauge field, or other links and `overwrite` is not set.
    """
    format = format or _FORMATS.get(pathlib.Path(path).suffix[1:].lower())
    if format is None:
        raise ValueError(f"{path} names no format: give one of nersc, ildg, openqcd or npy")
    gauge(links).write(path, format, overwrite)


class HeatBath:
    """A Markov chain of quenched fields, for the Wilson action.

    Args:
        start: The first links, or a size (Lx, Ly, Lz, Lt) for unit links. Extents are even.
        beta: The coupling.
        seed: One seed gives one chain for each start and beta, independent of the others.
        hot: With a size, starts from random links.
        over_relaxations: The passes before the one heat-bath pass of a sweep.
    """

    def __init__(
        self,
        start: ArrayLike,
        beta: float = 6.0,
        *,
        seed: int = 0,
        hot: bool = False,
        over_relaxations: int = 4,
    ) -> None:
        seed, passes = (
            integer("seed", seed),
            integer("over_relaxations", over_relaxations, most=1000),
        )
        self._chain = _native.HeatBath(_first_field(start, hot, seed), beta, passes, seed)
        self._lock = threading.RLock()

    def advance(self, sweeps: int) -> Array:
        """Makes more sweeps, and gives the links after them. Ctrl-C keeps the finished ones."""
        with self._lock:
            self._chain.advance(integer("sweeps", sweeps))
            return self.links

    @property
    def links(self) -> Array:
        """A copy of the present links."""
        with self._lock:
            return links_of(self._chain.field)

    @property
    def sweeps(self) -> int:
        """The number of sweeps so far."""
        with self._lock:
            return self._chain.sweeps

    def __reduce__(self) -> NoReturn:
        refuse_pickling(self, "save its links, and start a new one from those")


def _first_field(start: ArrayLike, hot: bool, seed: int) -> _native.Gauge:
    array = np.asarray(start)
    if array.ndim > 1:
        if hot:
            raise ValueError("a hot start takes a size, not links")
        return gauge(array)
    dims = integers("the size", array.tolist(), 4, least=1)
    return _native.Gauge.hot(dims, seed) if hot else _native.Gauge.cold(dims)


def generate(
    dims: Sequence[int], beta: float = 6.0, *, sweeps: int = 200, seed: int = 0, hot: bool = False
) -> Array:
    """A quenched field of size (Lx, Ly, Lz, Lt): that of `equigrid generate`, for the same seed.

    For several fields, use `HeatBath`.
    """
    return HeatBath(dims, beta, seed=seed, hot=hot).advance(sweeps)


class Trajectory:
    """Molecular dynamics of the Wilson action from `links`, with the momenta of `seed`.

    Its successive fields lie close together, as those do that a solver meets in HMC.
    """

    def __init__(self, links: ArrayLike, beta: float = 6.0, *, seed: int = 0) -> None:
        self._path = _native.Trajectory(gauge(links), beta, integer("seed", seed))
        self._lock = threading.RLock()

    def advance(self, time: float, steps: int = 1) -> Array:
        """Goes on for `time` in leapfrog `steps`, and gives the links there."""
        with self._lock:
            self._path.advance(time, integer("steps", steps, least=1))
            return links_of(self._path.field)

    def __reduce__(self) -> NoReturn:
        refuse_pickling(self, "save the links that it started from, and its seed")


def plaquette(links: ArrayLike) -> float:
    """The mean of Re Tr / 3 over all plaquettes."""
    return gauge(links).plaquette()


@dataclass(frozen=True)
class Observables:
    """What `measure` finds. On an open lattice, the edges count as in openQCD.

    Attributes:
        plaquette: The mean of Re Tr / 3 over all plaquettes.
        link_trace: The same over all links.
        q_clover: The topological charge from the clover.
        q_5li: The five-loop improved charge.
        energy_plaquette: The energy density, 36 (1 - plaquette).
        energy_clover: The energy density from the clover.
        unitarity_error: The largest Frobenius norm of U U^dagger - 1.
    """

    plaquette: float
    link_trace: float
    q_clover: float
    q_5li: float
    energy_plaquette: float
    energy_clover: float
    unitarity_error: float


def measure(links: ArrayLike) -> Observables:
    """The observables of these links. For a charge near an integer, `smear` or `flow` first."""
    return Observables(*gauge(links).measure())


def smear(links: ArrayLike, smearing: str, *, projection: str = "trace") -> Array:
    """The smeared links.

    Args:
        links: The thin links.
        smearing: "stout:N:RHO", "stout3d:N:RHO", "hyp:N:A1,A2,A3" or "ape3d:N:ALPHA".
        projection: How HYP and APE links return to SU(3): "trace" (Chroma) or "polar" (QUDA).
    """
    return links_of(gauge(links).smeared(smearing, projection))


def flow(links: ArrayLike, time: float, *, step: float = 0.02) -> Array:
    """The links after the Wilson flow for `time`, in Runge-Kutta steps of at most 0.15."""
    return links_of(gauge(links).flowed(time, step))
