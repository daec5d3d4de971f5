"""What can be asked of a diagram."""

from markovsim.errors import DiagramError

__all__ = ["QUANTITIES", "Undefined"]

QUANTITIES = (
    "generator",
    "equations",
    "rates",
    "mtta",
    "absorption",
    "steady",
    "laplace",
    "approximation",
    "sensitivity",
)


class Undefined(DiagramError):
    """The diagram has no such quantity, however long one were to compute."""
