"""Multigrid preconditioners."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Array, Dims, Path, instance, integer, map_spinors, same_lattice
from ._dirac import Dirac
from ._errors import refuse_pickling
from ._scipy import linear_operator

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


@dataclass(frozen=True)
class Followed:
    """What `Multigrid.follow` did.

    Attributes:
        distance: How far the links had moved, in molecular-dynamics time.
        sweeps: The sweeps of the operator that each near-null vector got.
        afresh: Whether the model was set up anew.
    """

    distance: float
    sweeps: int
    afresh: bool


class Multigrid:
    """A model that is set up and trained for `D`. `M(psi)` approximates D^-1 psi.

    Args:
        D: The operator. Several, on any lattices, train the weights that all fields share: those
            of "ensemble", or of a PTC smoother. The model is then set up for the first.
        model: The default is "fast", or "ensemble" for several operators. The other learned ones
            are "deep", "chiral", and the paper's "galerkin", "plain", "original" and "smoother".
        seed: One seed gives one model.
        checkpoints: A directory in which a training saves its state, and from which it resumes.
            It stays afterwards.
        **recipe: Changes to the model, in the shape of `M.recipe`: `levels=3`, or
            `restriction={"vectors": 8, "block": (4, 4, 4, 4)}`.
    """

    def __init__(
        self,
        D: Dirac | Iterable[Dirac],
        model: str | None = None,
        *,
        seed: int = 0,
        checkpoints: Path | None = None,
        **recipe: Any,
    ) -> None:
        operators = list(D) if isinstance(D, Iterable) else [D]
        if not operators:
            raise ValueError("a model needs at least one operator")
        first, *others = (instance("D", one, Dirac)._native for one in operators)
        if model is None:
            model = "ensemble" if others else "fast"
        settings = json.dumps({name: _plain(name, value) for name, value in recipe.items()})
        self._native = _native.Model(
            first, others, model, settings, integer("seed", seed), checkpoints
        )

    @classmethod
    def load(cls, path: Path, D: Dirac) -> "Multigrid":
        """The model of a file, set up for `D`. Another mass, action or field logs a warning.

        Raises:
            ValueError: If the model was trained with a keyword that `D` was not given.
        """
        return cls._of(_native.Model.load(path, instance("D", D, Dirac)._native, list(D._stated)))

    def set_up_on(self, D: Dirac) -> "Multigrid":
        """A new model with these weights for `D`, on any field and lattice, with no training.

        The weights must be shared by all sites, as those of "ensemble" are.
        """
        return self._of(self._native.set_up_on(instance("D", D, Dirac)._native))

    @classmethod
    def _of(cls, native: _native.Model) -> "Multigrid":
        model = cls.__new__(cls)
        model._native = native
        return model

    def save(self, path: Path) -> None:
        """Writes a safetensors file atomically, which the program and the C interface read too."""
        self._native.save(path)

    def __call__(self, psi: ArrayLike) -> Array:
        """One cycle on one spinor or several. It has the shape and dtype of `psi`."""
        return map_spinors(self._native.apply, psi, self.dims)

    def as_linear_operator(self) -> "LinearOperator":
        """The cycle for SciPy, on `psi.ravel()`.

        It runs in single precision and may iterate, so it is not exactly linear. Give it to a
        flexible solver, which in SciPy is `gcrotmk`.
        """
        return linear_operator((*self.dims, 4, 3), self)

    def update(self, D: Dirac) -> None:
        """Moves the model to `D`, such as that of another mass, and keeps all that it learned."""
        same_lattice("D", instance("D", D, Dirac).dims, "the model", self.dims)
        self._native.update(D._native)

    def follow(self, D: Dirac) -> Followed:
        """Carries the set-up to `D` on other links, such as the next ones of a trajectory.

        It refreshes the near-null vectors as far as the distance asks, or else sets up anew.
        """
        same_lattice("D", instance("D", D, Dirac).dims, "the model", self.dims)
        return Followed(*self._native.follow(D._native))

    def weights(self) -> dict[str, Array]:
        """Copies of the weights of its layers: "pooling", "coarse.N" and "smoother.N".

        Each has shape (matrices, Lx, Ly, Lz, Lt, 4, 4), with extents of 1 if all sites share it.
        A reshape gives the weights of that layer in `equigrid.torch`.
        """
        layers = self._native.weights()
        return {name: values.reshape(-1, *dims, 4, 4) for name, dims, values in layers}

    @property
    def dims(self) -> Dims:
        """(Lx, Ly, Lz, Lt)."""
        return tuple(self._native.dims)

    @property
    def name(self) -> str:
        """The model that the recipe started from."""
        return self._native.name

    @property
    def recipe(self) -> dict[str, Any]:
        """All settings, with the blocks and levels that were chosen."""
        return dict(json.loads(self._native.recipe))

    @property
    def history(self) -> list[tuple[str, NDArray[np.float64]]]:
        """Each stage of the training, with the cost before each step. A loaded model has none."""
        return [(stage, np.array(costs)) for stage, costs in self._native.curves]

    def __reduce__(self) -> NoReturn:
        refuse_pickling(self, "write it with `save`, and read it with `Multigrid.load`")

    def __repr__(self) -> str:
        return f"<Multigrid {self.name!r} on {self.dims}>"


def _plain(name: str, value: object) -> object:
    """A setting as JSON holds it."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(name, value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(f"{name}.{key}", inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(name, inner) for inner in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"NaN or infinity in {name}")
    if not isinstance(value, int | float | str | None):
        raise TypeError(f"{name} must be a number, text, a list or a dict, not {value!r}")
    return value
