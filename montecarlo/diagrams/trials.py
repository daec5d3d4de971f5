"""A trial of a survey's guide: what it costs, and whether it takes the routes that it should."""

from dataclasses import dataclass

import numpy as np

from montecarlo.diagrams.evidence import Doubt, check_traffic
from montecarlo.diagrams.importance import Importance
from montecarlo.diagrams.particles import Guide, new_work
from montecarlo.diagrams.splitting import EVENTS_PER_STEP, split_missions
from montecarlo.diagrams.tables import Tables, with_rewards
from montecarlo.sampling.sampler import checked

__all__ = ["Trial", "run_trial"]

_FEWEST_EVENTS, _MANY_EVENTS = 60_000, 3_000_000
_FEWEST_RUNS = 20


@dataclass(frozen=True, eq=False)
class Trial:
    tables: Tables  # With the rewards that the main path counts.
    guide: Guide
    events: float  # The cost of a mission.
    means: np.ndarray  # By metric, as shares of the survey's totals.
    variances: np.ndarray  # Of a mission, relative to the mean.
    confirmed: np.ndarray  # The edges that it took about as often as the survey said.
    doubts: list[Doubt]

    def cost(self, precision: float) -> float:
        """Of reaching the precision, in events."""
        return self.events * float(self.variances.max()) * (2 / precision) ** 2


def run_trial(
    importance: Importance, metrics: np.ndarray, events: float, key: np.uint64, precision: float
) -> Trial:
    """It grows until it is a fair part of the survey's cost or of the whole run's."""
    survey = importance.survey
    tables, earned = (with_rewards(survey.routes.tables, kept) for kept in (~metrics, metrics))
    walks = survey.guide.walks or not metrics.all()
    guide = importance.guide(events, walks)._replace(
        state_rewards=earned.state_rewards, edge_rewards=earned.edge_rewards
    )
    work, budget = new_work(tables, trial=True), _FEWEST_EVENTS
    shares = np.zeros((0, len(metrics)))
    units = np.where(survey.totals > 0, survey.totals, np.inf)
    while True:
        out = np.zeros((min(budget // 64, 20_000), len(metrics)))
        runs = checked(split_missions(tables, guide, work, key, len(shares), out, budget))
        shares = np.vstack([shares, out[:runs] / units])
        spent = int(work.counts["events"][0] + EVENTS_PER_STEP * work.counts["steps"][0])
        means = np.abs(shares.mean(axis=0))
        taken = work.traffic["particles"][:-1] / importance.paths(events * walks)
        taken += work.traffic["firings"][:-1] * importance.per_firing
        confirmed, doubts = check_traffic(importance, taken / len(shares))
        variances = shares.var(axis=0) / np.maximum(means, 1e-3) ** 2
        trial = Trial(tables, guide, spent / len(shares), means, variances, confirmed, doubts)
        fair = 2.0 * survey.cost
        if not doubts:
            fair = min(fair, trial.cost(precision) / 10, max(_MANY_EVENTS, survey.cost / 2))
        enough = len(shares) >= _FEWEST_RUNS and spent > fair
        if enough or spent > max(2 * survey.cost, _MANY_EVENTS):
            return trial
        budget = int(np.clip(fair - spent, spent / 2, 2 * spent))
