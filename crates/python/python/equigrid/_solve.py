"""Solving D x = b."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Array, Dims, instance, integer, same_lattice, spinors
from ._dirac import Dirac
from ._errors import ConvergenceError, refuse_pickling
from ._hadrons import Sources
from ._multigrid import Multigrid
from ._walls import WallModel


@dataclass(frozen=True)
class Report:
    """How the solve of one source went.

    Attributes:
        solver: The one that converged: "bicgstab", "fgmres", "cgnr" or "block-cg".
        iterations: Those of that solver.
        residual: |b - D x| / |b|, recomputed in double precision.
        heavy_quark_residual: The root of the sites' mean |b - D x|^2 / |x|^2.
        unresolved_slices: The times at which 64 bits cannot tell x from zero, so that it is left
            as zero. All others are resolved.
        midpoint: With domain walls, the sum of |x|^2 over each time slice halfway between them.
    """

    solver: str
    iterations: int
    residual: float
    heavy_quark_residual: float
    unresolved_slices: list[int]
    midpoint: list[float] | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of a solve.

    Attributes:
        x: The solutions, as complex128 in the shape of `b`.
        iterations: The most that any source took.
        residual: The largest |b - D x| / |b|.
        reports: One for each source.
        notes: Those of the operator.
    """

    x: Array = field(repr=False)
    iterations: int
    residual: float
    reports: tuple[Report, ...] = field(repr=False)
    notes: tuple[str, ...] = ()

    @property
    def midpoint(self) -> NDArray[np.float64] | None:
        """With domain walls, that of the reports, summed over the sources."""
        terms = [report.midpoint for report in self.reports if report.midpoint is not None]
        return np.array(terms).sum(axis=0) if terms else None

    @property
    def residual_mass(self) -> float | None:
        """With domain walls, midpoint / pion on the half of the slices where the pion is least.

        The sources must be those of one propagator, from one time slice.
        """
        if (midpoint := self.midpoint) is None:
            return None
        slices = np.moveaxis(self.x, -3, 0)
        return _native.residual_mass(midpoint.tolist(), [np.vdot(x, x).real for x in slices])


class Solver:
    """Solves as `solve` does without `M`, and keeps its set-up from one call to the next.

    It starts with BiCGStab, and sets up the model "fast" once that would pay. `expected_sources`
    tells it how many will come for each operator, over all calls. The other arguments are those
    of `solve`. Threads that share one take turns.
    """

    def __init__(
        self,
        D: Dirac,
        *,
        tol: float = 1e-8,
        heavy_quark_tol: float | None = None,
        max_iterations: int = 10_000,
        solver: str | None = None,
        seed: int = 0,
        expected_sources: int | None = None,
    ) -> None:
        self._dims, self._notes = instance("D", D, Dirac).dims, D.notes
        self._lock = threading.RLock()
        limits = (tol, heavy_quark_tol, integer("max_iterations", max_iterations, least=1))
        if expected_sources is not None:
            expected_sources = integer("expected_sources", expected_sources, least=1)
        seed = integer("seed", seed)
        self._native = _native.Solver(D._native, solver, limits, seed, expected_sources)

    def solve(self, b: ArrayLike | Sources, *, guess: ArrayLike | None = None) -> Solution:
        """Solves for one spinor, several, or `Sources`."""
        return self._run(self._native.solve, b, guess)

    def update(self, D: Dirac) -> None:
        """Goes on to another mass. Begin with the lightest: its set-up serves all."""
        same_lattice("D", instance("D", D, Dirac).dims, "the solver", self._dims)
        with self._lock:
            self._native.update(D._native)
            self._notes = D.notes

    def follow(self, D: Dirac) -> None:
        """Goes on to other links. A set-up is carried along as by `Multigrid.follow`."""
        same_lattice("D", instance("D", D, Dirac).dims, "the solver", self._dims)
        with self._lock:
            self._native.follow(D._native)
            self._notes = D.notes

    def __reduce__(self) -> NoReturn:
        refuse_pickling(self, "to keep a set-up, `save` a Multigrid and `load` it again")

    def _run(
        self,
        method: "Callable[[_native._Arrays], list[_native._Report]]",
        b: ArrayLike | Sources,
        guess: ArrayLike | None,
    ) -> Solution:
        sources: _native.Sources | Array
        if isinstance(b, Sources):
            same_lattice("the sources", b._dims, "D", self._dims)
            sources, shape = b._native, b.shape
        else:
            sources = spinors("b", b, self._dims)
            shape = sources.shape
        start = None if guess is None else spinors("guess", guess, self._dims)
        if start is not None and start.shape != shape:
            raise ValueError(f"guess has shape {start.shape}, but b has {shape}")
        x = np.zeros(shape, np.complex128) if start is None else start.astype(np.complex128, "C")
        try:
            with self._lock:
                reports = tuple(Report(*report) for report in method((sources, start, x)))
                notes = self._notes
        except ConvergenceError as error:
            error.x = x
            raise
        iterations = max(report.iterations for report in reports)
        return Solution(x, iterations, max(report.residual for report in reports), reports, notes)


def solve(
    D: Dirac,
    b: ArrayLike | Sources,
    M: Multigrid | WallModel | Callable[[Array], ArrayLike] | None = None,
    *,
    tol: float = 1e-8,
    guess: ArrayLike | None = None,
    heavy_quark_tol: float | None = None,
    max_iterations: int = 10_000,
    solver: str | None = None,
    seed: int = 0,
) -> Solution:
    """Solves D x = b, and goes on until x is resolved on every time slice, however small it is.

    Args:
        D: The operator.
        b: One spinor, several along leading axes, or `Sources`.
        M: The preconditioner of FGMRES: a `Multigrid`, or your own function from a spinor to a
            spinor, which need not be linear. Without one, the quickest solver is chosen. Domain
            walls take only a `WallModel`, in CG.
        tol: The residual |b - D x| / |b| to reach.
        guess: Where to start, in the shape of `b`.
        heavy_quark_tol: The heavy-quark residual to reach as well.
        max_iterations: The most of one solver on one source.
        solver: "bicgstab", "fgmres", "cgnr" or "block-cg" allows no other, not even to fall
            back on.
        seed: Of a model that the solve sets up.

    Raises:
        ConvergenceError: If no solver reaches the tolerance. Its `x` has the solution so far.
    """
    if isinstance(M, WallModel):
        D, M = M._serve(instance("D", D, Dirac)), None
    once = Solver(
        D,
        tol=tol,
        heavy_quark_tol=heavy_quark_tol,
        max_iterations=max_iterations,
        solver=solver,
        seed=seed,
    )
    if M is None:
        return once.solve(b, guess=guess)
    if isinstance(M, Multigrid):
        same_lattice("M", M.dims, "D", D.dims)
        return once._run(partial(once._native.solve_with_model, M._native), b, guess)
    if not callable(M):
        raise TypeError(f"M must be a Multigrid or a function, not {type(M).__name__}")
    function = partial(_precondition, M, D.dims)
    return once._run(partial(once._native.solve_with_function, function), b, guess)


def _precondition(M: Callable[[Array], ArrayLike], dims: Dims, flat: Array) -> Array:
    residual = flat.reshape(*dims, 4, 3)
    image = spinors("the result of M", M(residual), dims)
    if image.size != residual.size:
        raise ValueError(f"the result of M has shape {image.shape}, not {residual.shape}")
    if not np.isfinite(image).all():
        raise ValueError("NaN or infinity in the result of M")
    return np.asarray(image, np.complex128).ravel()
