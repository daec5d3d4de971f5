"""State diagrams, and their analytic side."""

from markovsim.algebra import symbolic
from markovsim.checking import check
from markovsim.diagram.distributions import Exponential, Fixed, Gamma, Lognormal, Uniform, Weibull
from markovsim.diagram.findings import Finding
from markovsim.errors import DiagramError, MarkovsimWarning
from markovsim.formats import draw, export
from markovsim.loading import load
from markovsim.records import fit_drives
from markovsim.solving import solve, steady_state
from markovsim.version import __version__

__all__ = [
    "DiagramError",
    "Exponential",
    "Finding",
    "Fixed",
    "Gamma",
    "Lognormal",
    "MarkovsimWarning",
    "Uniform",
    "Weibull",
    "__version__",
    "check",
    "draw",
    "export",
    "fit_drives",
    "load",
    "solve",
    "steady_state",
    "symbolic",
]
