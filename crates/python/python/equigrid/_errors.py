"""The package's own exception. All other failures are built-in ones."""


class ConvergenceError(RuntimeError):
    """A solve ended short of its tolerance.

    Attributes:
        iterations: Those of the solver that came closest.
        residual: What that solver reached.
    """

    def __init__(self, message: str, iterations: int, residual: float) -> None:
        super().__init__(message, iterations, residual)
        self.iterations = iterations
        self.residual = residual

    def __str__(self) -> str:
        return str(self.args[0])
