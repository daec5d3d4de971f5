"""A diagram made ready for the scheduler, with either estimator."""

import numpy as np

from markovsim.diagram.model import Model
from montecarlo.diagrams.branching import FIRINGS, PATH, VISITS, Plan, Work, branch_missions
from montecarlo.diagrams.counting import count_missions
from montecarlo.diagrams.importance import Planner
from montecarlo.diagrams.pools import Clocks, bytes_per_path, new_clocks
from montecarlo.diagrams.tables import lay_out
from montecarlo.sampling.effort import Effort
from montecarlo.sampling.ghosts import stack, stack_depth
from montecarlo.sampling.jit import scratch
from montecarlo.sampling.sampler import Sampler, Stake, checked
from montecarlo.sampling.streams import new_stream, stream_key

__all__ = ["diagram_sampler"]

_MOST_PILOTS = 20
_PILOT_EVENTS = 12_000
_NO_BUDGET = 2**62


def diagram_sampler(model: Model, effort: Effort, horizon: float | None = None) -> Sampler:
    """A sampler of a pruned model's totals up to `horizon`, by default the mission's end."""
    kind = _Counting if effort.estimator == "plain" or _is_certain(model) else _Branching
    return kind(model, horizon or model.mission, effort.seed)


class _Counting(Sampler):
    def __init__(self, model: Model, horizon: float, seed: int) -> None:
        self.tables = lay_out(model, horizon).tables
        self.stakes = _stakes(model, horizon, counted=True)
        self.key = stream_key(seed)
        pilot = stream_key(seed, pilot=1)
        missions = 1 + _PILOT_EVENTS // self._count(pilot, 0, 1)[1]
        self.events_per_mission = self._count(pilot, 1, missions)[1] / missions

    def sample(self, first: int, count: int) -> np.ndarray:
        return self._count(self.key, first, count)[0]

    def _count(self, key: np.uint64, first: int, count: int) -> tuple[np.ndarray, int]:
        out, rows = np.zeros((count, len(self.stakes))), new_clocks(self.tables, 1)
        clocks = Clocks(rows.pools[0], rows.copies[0])
        return out, checked(count_missions(self.tables, clocks, new_stream(), key, first, out))


class _Branching(Sampler):
    def __init__(self, model: Model, horizon: float, seed: int) -> None:
        layout = lay_out(model, horizon)
        self.tables = layout.tables
        self.stakes = _stakes(model, horizon, counted=False)
        self.key = stream_key(seed)
        self.depth = stack_depth(bytes_per_path(self.tables))
        planner = Planner(model, layout)
        for pilot in range(1, _MOST_PILOTS + 1):
            # Levels that are slow to settle are being misled by noise, so pilots grow.
            budget, key = _PILOT_EVENTS * max(pilot - 2, 1) ** 2, stream_key(seed, pilot)
            out, work = self._branch(planner.plan(pilot=True), key, 0, budget // 32, budget)
            if planner.learn(work.visits, work.firings, len(out)):
                break
        self.plan = planner.plan(pilot=False)
        self.events_per_mission = 10 * planner.events  # Each costs about ten plain ones.

    def sample(self, first: int, count: int) -> np.ndarray:
        return self._branch(self.plan, self.key, first, count, _NO_BUDGET)[0]

    def _branch(
        self, plan: Plan, key: np.uint64, first: int, count: int, budget: int
    ) -> tuple[np.ndarray, Work]:
        tables, out = self.tables, np.zeros((count, len(self.stakes)))
        work = Work(
            stack(PATH, self.depth),
            new_clocks(tables, self.depth),
            new_stream(),
            scratch(VISITS, len(tables.states)),
            scratch(FIRINGS, len(tables.races)),
        )
        return out[: checked(branch_missions(tables, plan, work, key, first, out, budget))], work


def _stakes(model: Model, horizon: float, counted: bool) -> dict[str, Stake]:
    lumps = np.abs(model.edge_rewards).max(axis=0, initial=0)
    incidents = np.maximum(lumps, np.abs(model.state_rewards).max(axis=0) * horizon)
    signed = np.vstack([model.edge_rewards, model.state_rewards]).min(axis=0) < 0
    certain = _is_certain(model)
    return {
        metric: Stake(float(incidents[i]), float(lumps[i]) * counted, bool(signed[i]), certain)
        for i, metric in enumerate(model.metrics)
    }


def _is_certain(model: Model) -> bool:
    """Whether every mission is the same: no random time, no branch, no choice of what pauses."""
    if any(clock.certain_time() is None for clock in model.clocks):
        return False
    _, clocks, copies, _ = model.races()
    several = [model.clocks[clock].kind for clock in clocks[copies > 1.5]]
    return len(clocks) == len(model.source) and "lifetime" not in several
