"""A diagram's parameters and mission, resolved to numbers."""

import graphlib
import math
from collections.abc import Mapping
from typing import Any

from markovsim.diagram.expressions import evaluate, is_name, names_in
from markovsim.diagram.findings import Collector
from markovsim.errors import DiagramError, quoted

__all__ = ["DEFAULT_MISSION", "Scope"]

DEFAULT_MISSION = 87600.0
_MOST_CIRCLES = 60  # Each costs a pass over the parameters, and no more would be shown.


class Scope:
    """Evaluates a diagram's numbers. What fails is reported once, and is NaN from then on."""

    def __init__(self, attributes: Mapping[str, Any], collector: Collector) -> None:
        self.collector = collector
        self.used: set[str] = set()
        self._known: dict[str, float] = {}
        declared = self._declared(attributes)
        self.values = dict.fromkeys(declared, math.nan)
        for name in self._in_order(declared):
            place = name if name == "mission" else f"parameter {name}"
            self.values[name] = self.number(declared[name], place)
        if (mission := self.values["mission"]) <= 0 or mission == math.inf:
            collector.error("bad-mission", "mission", f"must be a positive time, not {mission:g}.")
            self.values["mission"] = math.nan

    def number(self, value: object, place: str) -> float:
        if isinstance(value, str) and value in self._known:
            return self._known[value]
        names = names_in(value)
        self.used |= names
        unknown = sorted(n for n in names if n not in self.values and n.lower() != "nan")
        for name in unknown:
            self.collector.unknown("parameter", place, name, self.values)
        if unknown or any(math.isnan(self.values.get(name, 0)) for name in names):
            return math.nan
        try:
            result = evaluate(value, self.values)
        except DiagramError as error:
            self.collector.error("bad-number", place, str(error))
            return math.nan
        if isinstance(value, str):
            self._known[value] = result
        return result

    def _declared(self, attributes: Mapping[str, Any]) -> dict[str, object]:
        given = attributes.get("parameters", {})
        if not isinstance(given, Mapping):
            self.collector.error("bad-type", "parameters", "must be a table of name = value.")
            given = {}
        declared = {}
        for name, value in given.items():
            if name == "mission":
                text = "'mission' is not a parameter. Set it at the top, beside 'initial'."
                self.collector.error("bad-name", "parameters", text)
            elif is_name(name):
                declared[name] = value
            else:
                text = f"{quoted(name)} cannot stand in an expression. Use letters, digits and _."
                self.collector.error("bad-name", "parameters", text)
        return {**declared, "mission": attributes.get("mission", DEFAULT_MISSION)}

    def _in_order(self, declared: dict[str, object]) -> list[str]:
        """Names after those they depend on, less any that lie on a circle."""
        needs = {name: sorted(names_in(v) & declared.keys()) for name, v in declared.items()}
        circular: set[str] = set()
        for _ in range(_MOST_CIRCLES):
            try:
                order = list(graphlib.TopologicalSorter(needs).static_order())
            except graphlib.CycleError as error:
                circle = error.args[1][::-1]
                self.collector.error(
                    "circular-parameters",
                    f"parameter {circle[0]}",
                    f"the definition is circular: {' -> '.join(circle[:20])}. "
                    "Give one of them a number.",
                )
                circular.update(circle)
                self.used.update(circle)
                needs.update({name: [] for name in circle})
            else:
                return [name for name in order if name not in circular]
        return []
