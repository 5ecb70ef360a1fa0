"""Quark sources, and the correlators of their solutions."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Array, Dims, instance, integer, integers, spinors
from ._dirac import Dirac
from ._errors import refuse_pickling

_AT_REST = (0, 0, 0)


def _momentum(name: str, momentum: Sequence[int]) -> Dims:
    return integers(name, momentum, 3, least=-(2**31))


class Sources:
    """Right-hand sides on one time slice, which are made one at a time as `solve` needs them.

    There are twelve, numbered 3 * spin + colour, so their solutions are a propagator.
    `sources[i]` is one of them, and `np.asarray(sources)` all.

    Args:
        D: An operator with the links and boundaries. Its mass does not matter.
        source: "point:X,Y,Z,T", "wall:T", or the noise "z2:T" or "z4:T".
        momentum: Of a wall or noise, in units of 2 pi / L.
        wuppertal: "N:ALPHA" smears them.
        wuppertal_links: The smearing of the links for that, as in "ape3d:20:0.5".
        count: Asks for so many independent noises, and not one that is diluted into twelve.
        seed: Of the noise, which also depends on the links.
    """

    def __init__(
        self,
        D: Dirac,
        source: str = "point:0,0,0,0",
        *,
        momentum: Sequence[int] = _AT_REST,
        wuppertal: str | None = None,
        wuppertal_links: str | None = None,
        count: int | None = None,
        seed: int = 0,
    ) -> None:
        if wuppertal is None and wuppertal_links is not None:
            raise ValueError("wuppertal_links needs wuppertal")
        self._dims, self._phases = instance("D", D, Dirac).dims, tuple(D._native.phases)
        self._native = _native.Sources(
            D._native,
            source,
            _momentum("momentum", momentum),
            None if wuppertal is None else (wuppertal, wuppertal_links),
            integer("seed", seed),
            None if count is None else integer("count", count, least=1, most=2**31),
        )

    def at_rest(self) -> "Sources":
        """The same without their momentum. Moving mesons need their solutions too."""
        other = Sources.__new__(Sources)
        vars(other).update(vars(self), _native=self._native.at_rest())
        return other

    def __reduce__(self) -> NoReturn:
        refuse_pickling(self, "make them again, or save `np.asarray` of them")

    @property
    def shape(self) -> Dims:
        """That of all sources as one array."""
        return (len(self), *self._dims, 4, 3)

    def __len__(self) -> int:
        return self._native.count

    def __getitem__(self, index: int) -> Array:
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no source {index} among {len(self)}")
        source = np.empty(self.shape[1:], np.complex128)
        self._native.fill(index % len(self), source)
        return source

    def __iter__(self) -> Iterator[Array]:
        return (self[index] for index in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("sources are made on demand, so there is no array to share")
        sources = np.empty(self.shape, np.complex128)
        for index, source in enumerate(sources):
            self._native.fill(index, source)
        return np.asarray(sources, dtype)


@dataclass(frozen=True, eq=False)
class Correlators:
    """The correlators of one propagator, by lattice time: they are not shifted to the source.

    A value below 1e-270 cannot be resolved, and is left as zero.

    Attributes:
        mesons: Of shape (16, Lt). Row a + 2b + 4c + 8d has gamma_x^a gamma_y^b gamma_z^c gamma_t^d.
        nucleon: Of shape (Lt,). Noise gives none.
        source_time: The source's time slice.
        open_in_time: Whether the lattice has open boundaries.
        phases: The fermions' boundary phases.
        has_masses: Whether the mesons, and whether the nucleon, decay with a mass. Those of a slice
            source need its momentum at the sink, and the nucleon needs no twisted mass.
        space: (Lx, Ly, Lz), if it is known.
    """

    mesons: Array
    nucleon: Array | None
    source_time: int
    open_in_time: bool
    phases: tuple[complex, ...]
    has_masses: tuple[bool, bool] = (True, True)
    space: Dims | None = None

    @property
    def pion(self) -> NDArray[np.float64]:
        """The real part of meson 15."""
        return np.array(self.mesons[15].real, np.float64)


def correlators(
    sources: Sources,
    x: ArrayLike,
    *,
    sink_momentum: Sequence[int] = _AT_REST,
    smear_sink: bool = False,
    at_rest: ArrayLike | None = None,
) -> Correlators:
    """Contracts the twelve solutions `x` of `sources` into mesons and the nucleon.

    `smear_sink` smears each quark at the sink as the sources were. If the sources and the sink
    both have a momentum, only one quark of a meson moves: give the other as `at_rest`, the
    solutions of `sources.at_rest()`.
    """
    dims = instance("sources", sources, Sources)._dims

    def checked(name: str, values: ArrayLike) -> Array:
        array = spinors(name, values, dims)
        if array.shape != sources.shape:
            raise ValueError(
                f"{name} has shape {array.shape}, but the sources have {sources.shape}"
            )
        return array

    mesons, nucleon, time, is_open, has_masses, _ = sources._native.contract(
        checked("x", x),
        None if at_rest is None else checked("at_rest", at_rest),
        _momentum("sink_momentum", sink_momentum),
        smear_sink,
    )
    baryon = None if nucleon is None else np.array(nucleon)
    return Correlators(
        np.array(mesons), baryon, time, is_open, sources._phases, has_masses, dims[:3]
    )


class EffectiveMasses(NamedTuple):
    """The masses that explain neighbouring slices, in the order that `errorbar` takes.

    Attributes:
        distance: From the source to the middle between the slices.
        mass: In lattice units; with a sink momentum, the energy.
        error: The jackknife error over bins of successive fields. It is NaN where fewer than four
            bins are independent, as for one field.
    """

    distance: NDArray[np.float64]
    mass: NDArray[np.float64]
    error: NDArray[np.float64]


def effective_masses(
    correlators: Correlators | Iterable[Correlators], hadron: str | int = "pion"
) -> EffectiveMasses:
    """The effective masses from the mean of `correlators`, one for each field in its turn.

    `hadron` is "pion", "rho", "nucleon", or the number of a meson. Slices between which the
    correlator grows or changes sign are left out, and one that has no mass gives none.
    """
    fields = [correlators] if isinstance(correlators, Correlators) else list(correlators)
    phases = {tuple(instance("each correlator", one, Correlators).phases) for one in fields}
    if len(phases) != 1:
        raise ValueError("effective masses need some correlators, all with the same boundary")
    values = [
        (
            one.mesons.tolist(),
            None if one.nucleon is None else one.nucleon.tolist(),
            one.source_time,
            one.open_in_time,
            one.has_masses,
            one.space,
        )
        for one in fields
    ]
    named = hadron if isinstance(hadron, str) else integer("hadron", hadron)
    masses = _native.effective_masses(values, named, phases.pop())
    return EffectiveMasses(*np.array(masses).reshape(-1, 3).T)
