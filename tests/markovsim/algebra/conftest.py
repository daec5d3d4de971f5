import networkx as nx
import pytest

from markovsim import Exponential


@pytest.fixture
def diagram():
    """Builds an all-exponential diagram from (from, to, clock[, weight[, rewards]]) tuples."""

    def build(edges, rates, *, rewards=None, mission=87600, **parameters):
        clocks = {name: Exponential(rate=rate) for name, rate in rates.items()}
        graph = nx.MultiDiGraph(
            initial=edges[0][0], mission=mission, clocks=clocks, parameters=parameters
        )
        for source, target, *fields in edges:
            data = dict(zip(("clock", "weight", "rewards"), fields, strict=False))
            graph.add_edges_from([(source, target, data)])
        for state, amounts in (rewards or {}).items():
            graph.nodes[state]["rewards"] = amounts
        return graph

    return build


@pytest.fixture
def raid5(diagram):
    """The textbook chain of three states."""
    edges = [
        ("OP", "EXP", "failure", "n"),
        ("EXP", "OP", "rebuild"),
        ("EXP", "DL", "failure", "n - 1", {"losses": 1}),
    ]
    return diagram(edges, {"failure": 1e-6, "rebuild": 0.1}, n=8)
