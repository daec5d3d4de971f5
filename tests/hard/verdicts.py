"""An estimate, held against the exact answer."""

from typing import NamedTuple


class Verdict(NamedTuple):
    wrong: bool  # Converged, yet over 4 standard errors and 2% off; or `high` under half the truth.
    covered: bool
    converged: bool


def judge(case, estimate):
    miss, slack = abs(estimate.mean - case.exact), case.accuracy * case.exact
    far = miss > 4 * estimate.standard_error and miss > 0.02 * case.exact
    return Verdict(
        wrong=bool((estimate.converged and far) or estimate.high < case.exact / 2),
        covered=bool(estimate.low - slack <= case.exact <= estimate.high + slack),
        converged=bool(estimate.converged),
    )
