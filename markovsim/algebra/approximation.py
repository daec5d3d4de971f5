"""A metric's leading term, when failures are much slower than repairs.

Each edge is taken to be slow or fast, with slow << 1 / mission << fast. The metric's Laplace
transform then comes from the same elimination as the exact one, but every exit rate keeps only its
largest kind of term: fast, or else s. What remains is a sum of terms c / s**(k + 1), each of which
inverts to c * mission**k / k!. The terms with the fewest slow steps lead. One with more is kept too
if the numbers say that it matters: a double failure can outweigh a very rare single one.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import mpmath
import networkx as nx
import numpy as np
import sympy

from markovsim.algebra.budget import check_time
from markovsim.algebra.chain import Chain
from markovsim.algebra.closed_forms import shortener
from markovsim.algebra.elimination import Network
from markovsim.algebra.exact import size, walker

__all__ = ["leading_term"]

Order: TypeAlias = tuple[int, int]  # The number of slow steps, and the power of s.

_OUTPACED = 20  # A clock this much slower than a rival in its state is slow there.
_MATTERS = 0.05  # The share of the total from which a term of higher order is kept.
_APART = 10  # Failures this much slower than repairs are plainly so.
_MOST_SPLITS = 12
_FURTHER_STEPS = 4  # How many orders past the leading one are looked at.
_ONE_LINE = 50
_NEGLIGIBLE = (0.001, 0.01, 0.02)


@dataclass(frozen=True)
class _Series:
    """A sum of terms by order, without those of more than `most_steps` slow steps."""

    terms: dict[Order, Any]
    most_steps: float

    def __add__(self, other: "_Series") -> "_Series":
        return self._of(itertools.chain(self.terms.items(), other.terms.items()))

    def __mul__(self, other: "_Series") -> "_Series":
        pairs = itertools.product(self.terms.items(), other.terms.items())
        return self._of(
            ((i + k, j + m), a * b)
            for ((i, j), a), ((k, m), b) in pairs
            if i + k <= self.most_steps
        )

    def __truediv__(self, other: "_Series") -> "_Series":
        k, m = leading = min(other.terms)
        divisor = other.terms[leading]
        return self._of(((i - k, j - m), a / divisor) for (i, j), a in self.terms.items())

    def map(self, change: Callable[[Any], Any]) -> "_Series":
        return self._of((order, change(amount)) for order, amount in self.terms.items())

    def _of(self, terms: Any) -> "_Series":
        sums: dict[Order, Any] = {}
        for order, amount in terms:
            check_time()
            sums[order] = sums.get(order, 0) + amount
        return _Series(sums, self.most_steps)


def leading_term(chain: Chain, metric: str, total: float) -> sympy.Expr:
    """`total`, the metric's value in the chain, helps to tell slow edges from fast ones."""
    if not chain.leading_to(metric):
        return sympy.S.Zero
    slow, orders = _best_split(chain, metric, total)
    rates = {edge.row: edge.rate for edge in chain.edges}
    mission, shorten = chain.formula("mission"), shortener(chain)
    terms = _terms(chain, metric, slow, rates, lambda reward: reward, shorten.part, max(orders)[0])
    whole = shorten(
        sum(terms.get((steps, j), 0) * mission**-j / math.factorial(-j) for steps, j in orders)
    )
    formula = shorten.by_mean_times(whole)
    for share in _NEGLIGIBLE:
        if size(formula) > _ONE_LINE:
            main_part = _without_small_terms(whole, share, shorten.value)
            formula = shorten.by_mean_times(shorten(main_part))
    return formula


def _terms(
    chain: Chain,
    metric: str,
    slow: np.ndarray,
    rates: Any,
    amount: Callable[[sympy.Expr], Any],
    simplify: Callable[[Any], Any] = lambda coefficient: coefficient,
    most_steps: float | None = None,
) -> dict[Order, Any]:
    """The transform of the metric's rate of earning, in numbers or in symbols."""
    needed = _steps_through(chain, metric, slow)
    if most_steps is None:
        most_steps = needed[chain.model.initial] + _FURTHER_STEPS
    states = {state for state, steps in needed.items() if steps <= most_steps}
    network = Network(states)
    network.leak(_Series({(0, 1): amount(sympy.S.One)}, most_steps))
    for state in states:
        if reward := chain.state_rewards[state].get(metric):
            network.earn(state, metric, _Series({(0, 0): amount(reward)}, most_steps))
    for edge in chain.edges:
        order, rate = (int(slow[edge.row]), 0), rates[edge.row]
        network.move(edge.source, edge.target, _Series({order: rate}, most_steps))
        if reward := edge.rewards.get(metric):
            network.earn(edge.source, metric, _Series({order: rate * amount(reward)}, most_steps))
    earned, ending = network.collapse(chain.model.initial, lambda series: series.map(simplify))
    return (earned[metric] / ending).terms


def _steps_through(chain: Chain, metric: str, slow: np.ndarray) -> dict[int, int]:
    """The fewest slow steps from the start to earning the metric, by way of each state."""
    paths, goal = nx.MultiDiGraph(), -1
    for edge in chain.edges:
        for target in [edge.target, goal] if metric in edge.rewards else [edge.target]:
            paths.add_edge(edge.source, target, weight=int(slow[edge.row]))
    for state, rewards in enumerate(chain.state_rewards):
        if metric in rewards:
            paths.add_edge(state, goal, weight=0)
    there = nx.single_source_dijkstra_path_length(paths, chain.model.initial)
    onward = nx.single_source_dijkstra_path_length(paths.reverse(copy=False), goal)
    return {state: there[state] + onward[state] for state in there.keys() & onward.keys() - {goal}}


def _best_split(chain: Chain, metric: str, total: float) -> tuple[np.ndarray, list[Order]]:
    """The natural division into slow and fast, unless it is far off and another is much nearer."""
    value, mission = shortener(chain).value, chain.model.mission
    rates = [mpmath.mpf(rate) for rate in chain.edge_values.tolist()]  # Floats would overflow.
    tried = []
    for slow in _splits(chain):
        terms = _terms(chain, metric, slow, rates, lambda reward: mpmath.mpf(value(reward)))
        sizes = {
            o: c * mpmath.mpf(mission) ** -o[1] / math.factorial(-o[1]) for o, c in terms.items()
        }
        floor = _MATTERS * sum(map(abs, sizes.values()))
        orders = [order for order in sizes if order == min(sizes) or abs(sizes[order]) > floor]
        ratio = sum(sizes[order] for order in orders) / total if total else 1
        tried.append((abs(mpmath.log(ratio)) if ratio > 0 else math.inf, slow, orders))
        if tried[0][0] <= math.log(2 if _far_apart(chain, tried[0][1]) else 1.1):
            break
    best = min(miss for miss, _, _ in tried)
    good_enough = tried[0][0] if tried[0][0] <= 2 * best else best + 0.1
    return next((slow, orders) for miss, slow, orders in tried if miss <= good_enough)


def _copy_rates(chain: Chain) -> np.ndarray:
    """The rate of one copy of each edge's clock."""
    rates = [chain.values[chain.symbols[name]] for name in chain.setting.rate_names]
    return np.array(rates)[chain.model.clock]


def _far_apart(chain: Chain, slow: np.ndarray) -> bool:
    """Whether the slow ways out of the initial state are much slower than every fast clock."""
    model, rates = chain.model, _copy_rates(chain)
    moving = (chain.edge_values > 0) & (model.source != model.target)
    failures = rates[moving & slow & (model.source == model.initial)]
    return bool(_APART * failures.max(initial=0) <= rates[moving & ~slow].min(initial=math.inf))


def _splits(chain: Chain) -> Iterator[np.ndarray]:
    """Ways to call edges slow, the most natural first."""
    model, rates = chain.model, chain.edge_values
    live = np.isin(model.source, list(chain.reachable)) & (rates > 0)
    moving = live & (model.source != model.target)
    copy_rates, race = _copy_rates(chain), model.races()[3]
    race_rates = np.bincount(race, rates * moving)[race]
    fastest = np.zeros(len(model.states))
    np.maximum.at(fastest, model.source, race_rates)
    always = race_rates < np.maximum(fastest[model.source] / _OUTPACED, 1 / model.mission)
    # What can happen in the initial state is a failure, and so is the end of a lifetime.
    lifetime = np.array([clock.kind == "lifetime" for clock in model.clocks], dtype=bool)
    failing = moving & ((model.source == model.initial) | lifetime[model.clock])
    natural = always | (copy_rates <= copy_rates[failing].max(initial=0))
    yield natural
    # Branches of one clock, or rates written as weights, are told apart only edge by edge.
    for speeds in (copy_rates, rates):
        levels = np.unique(speeds[moving])
        gaps = np.diff(np.log(levels))
        widest = np.argsort(-gaps, kind="stable")[:_MOST_SPLITS]
        for level in sorted(levels[widest[gaps[widest] > 1]], reverse=True):
            yield always | (speeds <= level)
    if natural[moving].all():  # There is no repair to compare with, only the mission.
        yield always


def _without_small_terms(formula: sympy.Expr, share: float, value: Callable[[Any], Any]) -> Any:
    """The formula without the terms below this share of their sum. The 1 in `n - 1` stays."""

    def step(node: sympy.Expr, recur: Callable[[Any], Any]) -> sympy.Expr:
        if node.is_Add:
            floor = share * min(abs(value(node)), max(abs(value(term)) for term in node.args))
            return sympy.Add(
                *(recur(t) for t in node.args if t.is_number or abs(value(t)) >= floor)
            )
        if node.is_Pow and node.exp.is_Integer and abs(node.exp) < 10:
            return recur(node.base) ** node.exp
        return sympy.Mul(*map(recur, node.args)) if node.is_Mul else node

    return walker(step)(formula)
