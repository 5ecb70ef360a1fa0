"""The learned preconditioner for domain walls."""

from collections.abc import Iterable
from typing import NoReturn

from . import _native
from ._arguments import Path, instance, integer
from ._dirac import Dirac
from ._errors import refuse_pickling


class WallModel:
    """A preconditioner for domain-wall operators, as the `M` of `solve`.

    It is trained once on small fields, and serves any field, size and mass with no set-up.

    Args:
        D: The operators to train on, all with one `domain_wall`.
        steps: Those of Adam. The default is that of `equigrid train`.
        degree: That of its polynomial, likewise.
        seed: One seed gives one model.
    """

    def __init__(
        self,
        D: Dirac | Iterable[Dirac],
        *,
        steps: int | None = None,
        degree: int | None = None,
        seed: int = 0,
    ) -> None:
        operators = list(D) if isinstance(D, Iterable) else [D]
        self._native = _native.WallModel(
            [instance("D", one, Dirac)._native for one in operators],
            None if steps is None else integer("steps", steps),
            None if degree is None else integer("degree", degree),
            integer("seed", seed),
        )

    @classmethod
    def load(cls, path: Path) -> "WallModel":
        """The model of a file from `save`, or from `equigrid train --domain-wall`."""
        model = cls.__new__(cls)
        model._native = _native.WallModel.load(path)
        return model

    def save(self, path: Path) -> None:
        """Writes a safetensors file atomically."""
        self._native.save(path)

    def _serve(self, D: Dirac) -> Dirac:
        return D._with(self._native.serve(D._native))

    def __reduce__(self) -> NoReturn:
        refuse_pickling(self, "write it with `save`, and read it with `WallModel.load`")
