"""The paper's figures beside ours, and the one rule that judges them.

*Reproduced*: the paper's figure, give or take half its last printed digit, is within 20% of our
whole interval; a claimed bound holds over our whole interval.

*Undecided*: it is not, but a sample of the paper's size could have given it. Such a sample sees a
Poisson number of the events that our model expects, and its central 99% is allowed. Also where the
paper prints no figure.

*Not reproduced*: neither.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from compare.studies.quantities import Pick, Quantity

__all__ = ["Claim", "judge"]

Rows = Sequence[Mapping[str, Any]]
Span = tuple[float, float]

_CLOSE = 0.2
_TAIL = 0.005
# A figure above 0 shows that something was seen; events vary in size, so allow a tenth of one.
_FEWEST_EVENTS = 0.1
_COUNTED_BY = {"nomdl_lse": "losses", "nomdl_sdl": "sdl"}
_ONE_OUTAGE = math.gamma(1.5) / 87600  # The NOMDU of one human recovery.


@dataclass(frozen=True)
class Claim:
    """`paper` is as printed, with "<" or ">" before a bound; `arrays` is the paper's sample."""

    text: str
    paper: str | None
    ours: Quantity
    note: str = ""
    arrays: float = 1000


def judge(claim: Claim, rows: Rows) -> dict[str, Any]:
    """The claim's row of the ledger."""
    picked = {pick: pick.row(rows) for pick in claim.ours.picks}
    ours = _span(claim.ours, {pick: (row["value"],) * 2 for pick, row in picked.items()})[0]
    spans = {pick: (row["low"], row["high"]) for pick, row in picked.items()}
    if any(None in span for span in spans.values()):  # A simulation with no bound decides nothing.
        interval = possible = (-math.inf, math.inf)
    else:
        interval = _span(claim.ours, spans)
        possible = _span(claim.ours, {pick: _sampled(pick, rows, claim.arrays) for pick in picked})
    printed = None if claim.paper is None else claim.paper.lstrip("<>")
    return {
        "claim": claim.text,
        "paper": None if printed is None else float(printed),
        "ours": ours,
        "low": interval[0],
        "high": interval[1],
        "verdict": verdict(claim.paper, interval, possible),
        "note": claim.note or None,
        "bound": {"<": "below", ">": "above"}.get((claim.paper or " ")[0]),
    }


def verdict(paper: str | None, interval: Span, possible: Span) -> str:
    """`possible` is the range that a sample of the paper's size might give."""
    if paper is None:
        return "undecided"
    figure, (low, high) = float(paper.lstrip("<>")), interval
    if paper.startswith("<"):
        holds, might = high < figure, possible[0] < figure
    elif paper.startswith(">"):
        holds, might = low > figure, possible[1] > figure
    else:
        rounding = 10.0 ** int(Decimal(paper).as_tuple().exponent) / 2
        holds = all(
            abs(end - figure) <= rounding + _CLOSE * abs(end) < math.inf for end in (low, high)
        )
        might = possible[0] - rounding <= figure <= possible[1] + rounding
    return "reproduced" if holds else "undecided" if might else "not reproduced"


def _span(quantity: Quantity, spans: Mapping[Pick, Span]) -> Span:
    corners = itertools.product(*spans.values())
    values = [quantity.value(dict(zip(spans, corner, strict=True))) for corner in corners]
    low, high = min(values), max(values)
    return (max(low, -high, 0), max(-low, high)) if quantity.is_unsigned else (low, high)


def _sampled(pick: Pick, rows: Rows, arrays: float) -> Span:
    """What so many arrays might give for a row, were our model right."""
    row = pick.row(rows)
    if not row["runs"] or not row["value"]:
        return row["low"], row["high"]
    counted = pick.row(rows, _COUNTED_BY.get(pick.metric))["value"]
    events = arrays * counted / (_ONE_OUTAGE if pick.metric == "nomdu" else 1)
    fewest, most = (_poisson_quantile(chance, events) for chance in (_TAIL, 1 - _TAIL))
    return row["low"] * max(fewest, _FEWEST_EVENTS) / events, row["high"] * max(most, 1) / events


def _poisson_quantile(chance: float, mean: float) -> int:
    from scipy.special import pdtrik

    return 0 if math.exp(-mean) >= chance else math.ceil(pdtrik(chance, mean))
