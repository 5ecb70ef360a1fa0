"""The package's own exception. All other failures are built-in ones."""

from typing import NoReturn

from ._arguments import Array


def refuse_pickling(instance: object, instead: str) -> NoReturn:
    """Raises the error for an object that lives in native memory."""
    raise TypeError(f"a {type(instance).__name__} cannot be pickled or copied: {instead}")


class ConvergenceError(RuntimeError):
    """A solve ended short of its tolerance.

    Attributes:
        iterations: Those of the solver that came closest.
        residual: What that solver reached.
        x: The solution so far, in the shape of `b`: a `guess` to go on from. It has the sources
            that were solved and the last iterate of the one that failed. The others have their
            guess, or zero.
    """

    def __init__(self, message: str, iterations: int, residual: float) -> None:
        super().__init__(message, iterations, residual)
        self.iterations = iterations
        self.residual = residual
        self.x: Array | None = None

    def __str__(self) -> str:
        return str(self.args[0])
