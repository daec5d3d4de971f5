"""Numbers worked out from a study's rows, such as `1000 * of("raid5", "losses", disk="A")`."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

__all__ = ["Pick", "Quantity", "of", "orders", "unsigned"]


@dataclass(frozen=True, eq=False)
class Pick:
    """One row of one of a study's runs."""

    run: str
    metric: str
    where: Mapping[str, Any]

    def row(self, rows: Sequence[Mapping[str, Any]], metric: str | None = None) -> Any:
        wanted = {"run": self.run, "metric": metric or self.metric, **self.where}
        return next(row for row in rows if wanted.items() <= {**row["parameters"], **row}.items())


@dataclass(frozen=True)
class Quantity:
    """A function of some picked rows. It must be monotonic in each, or its absolute value."""

    picks: tuple[Pick, ...]
    value: Callable[[Mapping[Pick, float]], float]
    is_unsigned: bool = False

    def _with(self, other: "Quantity | float", combine: Callable[..., float]) -> "Quantity":
        right = other if isinstance(other, Quantity) else Quantity((), lambda _: other)
        return Quantity(
            self.picks + right.picks,
            lambda values: combine(self.value(values), right.value(values)),
        )

    def __rmul__(self, factor: float) -> "Quantity":
        return self._with(factor, operator.mul)

    def __sub__(self, other: float) -> "Quantity":
        return self._with(other, operator.sub)

    def __truediv__(self, other: "Quantity") -> "Quantity":
        return self._with(other, _ratio)

    def __rtruediv__(self, top: float) -> "Quantity":
        return self._with(top, lambda below, above: _ratio(above, below))


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.inf


def of(run: str, metric: str, **where: Any) -> Quantity:
    pick = Pick(run, metric, where)
    return Quantity((pick,), lambda values: values[pick])


def orders(ratio: Quantity) -> Quantity:
    """Orders of magnitude."""
    return ratio._with(0, lambda value, _: math.log10(value) if value else -math.inf)


def unsigned(quantity: Quantity) -> Quantity:
    return Quantity(quantity.picks, quantity.value, is_unsigned=True)
