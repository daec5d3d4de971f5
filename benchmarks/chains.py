"""Generated chains: two groups of parts, repaired 1e5 times as fast as they fail."""

import math

import networkx as nx

from markovsim import Exponential


def availability(states: int, mission: float = 8760) -> nx.DiGraph:
    parts = round(math.sqrt(states)) - 1
    rates = {"fail_a": 1e-5, "mend_a": 1.0, "fail_b": 5e-6, "mend_b": 0.5}
    clocks = {name: Exponential(rate=rate) for name, rate in rates.items()}
    graph = nx.DiGraph(initial=(0, 0), mission=mission, clocks=clocks)
    for a in range(parts + 1):
        for b in range(parts + 1):
            graph.add_node((a, b), rewards={"downtime": 1} if a + b > 1 else {})
            steps = [
                ((a + 1, b), "fail_a", parts - a),
                ((a, b + 1), "fail_b", parts - b),
                ((a - 1, b), "mend_a", min(a, 2)),
                ((a, b - 1), "mend_b", min(b, 2)),
            ]
            for target, clock, weight in steps:
                if weight:
                    graph.add_edge((a, b), target, clock=clock, weight=weight)
    return graph
