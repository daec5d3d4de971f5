"""The chain's exact formulas."""

from collections.abc import Hashable, Iterable

import networkx as nx
import sympy

from markovsim.algebra.budget import check_time
from markovsim.algebra.chain import Chain
from markovsim.algebra.elimination import Network
from markovsim.algebra.quantities import Undefined
from markovsim.algebra.setting import unused_name
from markovsim.algebra.shortening import Shortener
from markovsim.errors import printable

__all__ = ["absorption", "equations", "generator", "laplace", "mtta", "shortener", "steady"]

_ONE = sympy.S.One


def shortener(chain: Chain) -> Shortener:
    return Shortener({**chain.values, chain.s: 1 / chain.model.mission})


def generator(chain: Chain) -> sympy.Matrix:
    states = len(chain.model.states)
    matrix = sympy.zeros(states, states)
    for place, rate in _generator_entries(chain).items():
        matrix[place] = rate
    return matrix


def equations(chain: Chain) -> list[sympy.Eq]:
    """Kolmogorov's forward equations."""
    names: list[str] = []
    for state in chain.model.states:
        names.append(unused_name(f"P_{state}", {*names, *chain.symbols}))
    chances = [sympy.Function(name)(chain.t) for name in names]
    flows: list[list[sympy.Expr]] = [[] for _ in chances]
    for (source, target), rate in _generator_entries(chain).items():
        check_time()
        flows[target].append(rate * chances[source])
    return [
        sympy.Eq(sympy.Derivative(chance, chain.t), sympy.Add(*flow), evaluate=False)
        for chance, flow in zip(chances, flows, strict=True)
    ]


def mtta(chain: Chain) -> sympy.Expr:
    absorbing = _absorbing(chain, "mean time to absorption")
    if endless := [states for states in _closed_classes(chain) if len(states) > 1]:
        raise Undefined(
            "the mean time to absorption is infinite: the chain can enter the closed class "
            f"{_named(chain, endless[0])}, which has no absorbing state. Ask for absorption."
        )
    if chain.model.initial in absorbing:
        return sympy.S.Zero
    network, shorten = _network(chain, set(chain.reachable) - set(absorbing)), shortener(chain)
    for state in chain.reachable:
        network.earn(state, "hours", _ONE)
    earned, ending = network.collapse(chain.model.initial, shorten.part, shorten.size)
    return shorten(earned["hours"] / ending)


def absorption(chain: Chain) -> dict[Hashable, sympy.Expr]:
    absorbing, classes = _absorbing(chain, "absorption probability"), _closed_classes(chain)
    if len(classes) == 1:
        return {chain.model.states[absorbing[0]]: _ONE}
    network, shorten = _network(chain, set(chain.reachable).difference(*classes)), shortener(chain)
    for edge in chain.edges:
        if edge.target in absorbing:
            network.earn(edge.source, edge.target, edge.rate)
    earned, ending = network.collapse(chain.model.initial, shorten.part, shorten.size)
    return {chain.model.states[state]: shorten(earned[state] / ending) for state in absorbing}


def steady(chain: Chain) -> dict[Hashable, sympy.Expr]:
    """Each state's share of the time between two visits to one of them."""
    recurrent, *others = classes = _closed_classes(chain)
    if others:
        listed = ", ".join(_named(chain, states) for states in classes[:6])
        raise Undefined(
            f"there is no single steady state: the chain ends in one of {len(classes)} closed "
            f"classes ({listed}{', ...' if len(classes) > 6 else ''}). "
            "Ask for absorption, or add edges that lead back."
        )
    network, shorten = _network(chain, recurrent), shortener(chain)
    for state in recurrent:
        network.earn(state, state, _ONE)
        network.earn(state, "all", _ONE)
    root = chain.model.initial if chain.model.initial in recurrent else recurrent[0]
    earned, _ = network.collapse(root, shorten.part, shorten.size)
    return {
        name: shorten(earned[state] / earned["all"]) if state in earned else sympy.S.Zero
        for state, name in enumerate(chain.model.states)
    }


def laplace(chain: Chain, metric: str) -> sympy.Expr:
    """The transform of the metric's expected total up to time t.

    The transform of its rate is the total of a walk that also ends at the rate s.
    """
    if not (states := chain.leading_to(metric)):
        return sympy.S.Zero
    network, shorten = _network(chain, states), shortener(chain)
    network.leak(chain.s)
    for state in states:
        if metric in chain.state_rewards[state]:
            network.earn(state, metric, chain.state_rewards[state][metric])
    for edge in chain.edges:
        if metric in edge.rewards:
            network.earn(edge.source, metric, edge.rate * edge.rewards[metric])
    earned, ending = network.collapse(chain.model.initial, shorten.part, shorten.size)
    return shorten(earned[metric] / ending / chain.s)


def _generator_entries(chain: Chain) -> dict[tuple[int, int], sympy.Expr]:
    rates: dict[tuple[int, int], list[sympy.Expr]] = {}
    for edge in chain.edges:
        if edge.source != edge.target:
            rates.setdefault((edge.source, edge.target), []).append(edge.rate)
            rates.setdefault((edge.source, edge.source), []).append(edge.rate)
    shorten = shortener(chain)
    return {
        (source, target): shorten.part(sympy.Add(*parts)) * (-1 if source == target else 1)
        for (source, target), parts in rates.items()
    }


def _network(chain: Chain, states: Iterable[int]) -> Network:
    network = Network(states)
    for edge in chain.edges:
        network.move(edge.source, edge.target, edge.rate)
    return network


def _closed_classes(chain: Chain) -> list[list[int]]:
    return sorted(sorted(states) for states in nx.attracting_components(chain.reachable))


def _absorbing(chain: Chain, wanted: str) -> list[int]:
    if absorbing := [states[0] for states in _closed_classes(chain) if len(states) == 1]:
        return absorbing
    raise Undefined(
        f"there is no {wanted}: the chain reaches no absorbing state. "
        "Ask for steady, or remove the edges out of the states that should end it."
    )


def _named(chain: Chain, states: list[int]) -> str:
    names = [printable(chain.model.states[state]) for state in states[:6]]
    return "{" + ", ".join(names + ["..."] * (len(states) > 6)) + "}"
