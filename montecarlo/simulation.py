"""A diagram simulated with its real distributions."""

from collections.abc import Iterable
from typing import Unpack

from markovsim.diagram.expressions import hours
from markovsim.loading import Source, load_model
from montecarlo.sampling.effort import Effort, Options
from montecarlo.sampling.estimates import Estimates
from montecarlo.sampling.scheduler import run

__all__ = ["simulate"]


def simulate(
    diagram: Source,
    *,
    metrics: str | Iterable[str] | None = None,
    time: float | str | None = None,
    **options: Unpack[Options],
) -> Estimates:
    """Each metric's expected total over the mission, by Monte Carlo.

    Parameters
    ----------
    diagram
        A graph, or anything that `markovsim.load` takes.
    metrics
        Estimate only these.
    time
        Count rewards up to this time, in place of the mission's end.
    precision : default 0.01
        Run until each 95% interval's half-width is within this fraction of its value.
    runs
        Run exactly this many missions instead.
    max_time
        Give up after this many seconds, with `converged` false. 60 for each simulation by default,
        and no limit with `runs`.
    seed : default 0
        The same seed gives the same numbers, whatever `jobs` and `executor` are.
    estimator : default "auto"
        "auto" reduces variance without bias; "plain" counts events.
    jobs
        Threads. All cores by default.
    executor
        A dask `Client` or a `concurrent.futures.Executor`, to run the missions on.
    progress
        A function that is told the fraction done, now and then.

    Examples
    --------
    >>> estimate = simulate("raid5_lse", precision=0.01)["nomdl_ddf"]
    >>> estimate.converged, f"{estimate.mean:.0e}"
    (True, '6e-04')
    """
    effort = Effort.of(options)
    model = load_model(diagram).pruned().with_metrics(metrics)
    horizon = None if time is None else hours(time, "time")
    from montecarlo.diagrams.samplers import diagram_sampler  # numba is slow to load.

    return run([diagram_sampler(model, effort, horizon)], effort)[0]
