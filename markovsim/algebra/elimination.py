"""State elimination, in any arithmetic that can add, multiply and divide.

Removing a state sends what entered it on to its successors, in proportion to their rates. As in the
GTH algorithm, a state's exit rate is the sum of what leaves it, never a difference. So the formulas
keep their relative accuracy in floating point, and their leading terms cannot cancel.
"""

import functools
import operator
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from markovsim.algebra.budget import check_time

__all__ = ["Network"]

_OUTSIDE = -1


class Network:
    """Some of a chain's states. A move to any other state ends the walk."""

    def __init__(self, states: Iterable[int]) -> None:
        self._moves: dict[int, dict[int, Any]] = {state: {} for state in sorted(states)}
        self._earnings: dict[int, dict[Hashable, Any]] = {state: {} for state in self._moves}
        self._sources: dict[int, set[int]] = {state: set() for state in self._moves}

    def move(self, source: int, target: int, rate: Any) -> None:
        if source in self._moves and source != target:
            check_time()
            if target in self._sources:
                self._sources[target].add(source)
            _add(self._moves[source], target if target in self._moves else _OUTSIDE, rate)

    def leak(self, rate: Any) -> None:
        """End the walk at this rate, in every state."""
        for state in self._moves:
            self.move(state, _OUTSIDE, rate)

    def earn(self, state: int, account: Hashable, rate: Any) -> None:
        if state in self._earnings:
            check_time()
            _add(self._earnings[state], account, rate)

    def collapse(
        self,
        root: int,
        simplify: Callable[[Any], Any] = lambda rate: rate,
        length: Callable[[Any], int] = lambda rate: 1,
    ) -> tuple[dict[Hashable, Any], Any]:
        """Remove every state but `root`.

        `simplify` shortens a rate before it is copied, and `length` measures one, to choose the
        order. Returns what each account earns, and how often the walk ends (None if never), both
        for each hour spent in the root. Their ratio is the expected total of a walk from the root.
        """
        while len(self._moves) > 1:
            others = [state for state in reversed(self._moves) if state != root]
            state = min(others, key=lambda state: self._growth(state, length))
            self._remove(state, simplify)
        return self._earnings[root], self._moves[root].get(_OUTSIDE)

    def _growth(self, state: int, length: Callable[[Any], int]) -> int:
        """How much longer the network's formulas get if the state is removed."""
        check_time()
        entries = [length(self._moves[source][state]) for source in self._sources[state]]
        exits = sum(map(length, self._moves[state].values()))
        copies = len(self._moves[state]) + 1
        return (copies - 1) * sum(entries) + (len(entries) * (copies + 1) - 1) * exits

    def _remove(self, state: int, simplify: Callable[[Any], Any]) -> None:
        moves, earnings = self._moves.pop(state), self._earnings.pop(state)
        exit_rate = simplify(functools.reduce(operator.add, moves.values()))
        moves = {target: simplify(rate) for target, rate in moves.items()}
        earnings = {account: simplify(rate) for account, rate in earnings.items()}
        for target in moves.keys() - {_OUTSIDE}:
            self._sources[target].remove(state)
        for source in sorted(self._sources.pop(state)):
            hours = simplify(self._moves[source].pop(state)) / exit_rate
            for target, rate in moves.items():
                if target != source:
                    self.move(source, target, hours * rate)
            for account, rate in earnings.items():
                self.earn(source, account, hours * rate)


def _add(sums: dict[Any, Any], key: Hashable, amount: Any) -> None:
    sums[key] = sums[key] + amount if key in sums else amount
