"""A diagram's formulas, as SymPy objects. SymPy is loaded by the first call of `symbolic`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from markovsim.algebra.budget import MAX_TIME
from markovsim.algebra.quantities import QUANTITIES
from markovsim.loading import Disk, Source

if TYPE_CHECKING:
    from markovsim.algebra.result import Symbolic

__all__ = ["QUANTITIES", "symbolic"]


def symbolic(
    source: Source,
    /,
    *,
    disk: Disk | None = None,
    fit: str = "hybrid",
    fit_at: float | str | None = None,
    pin: Mapping[str, Any] | None = None,
    max_time: float = MAX_TIME,
) -> "Symbolic":
    """A diagram's Markov chain in the symbols `lambda_<clock>`, its parameters and `mission`.

    Parameters
    ----------
    source
        A built-in name, a TOML file, "file.py:name", or a graph.
    disk
        "A", "B", "C" or a disk file. It sets values, and leaves the symbols free.
    fit
        "cdf", "hybrid" or "mean": the rule that gives each `lambda_<clock>` its value.
    fit_at
        When the CDFs agree, in place of the mission's end.
    pin
        Numbers that take the place of parameters, `mission` or `lambda_<clock>`.
    max_time
        The seconds that each quantity may take before it is refused.

    Examples
    --------
    >>> symbolic("erasure", pin={"m": 1}).mtta
    (lambda_failure*(2*n - 1) + lambda_rebuild)/(lambda_failure**2*n*(n - 1))
    """
    from markovsim.algebra.chain import Chain
    from markovsim.algebra.result import Symbolic
    from markovsim.algebra.setting import Setting

    return Symbolic(Chain(Setting.read(source, disk, fit, fit_at, pin)), max_time)
