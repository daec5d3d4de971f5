"""A pumping station whose pumps wear out. The figures are illustrative.

Each pump is overhauled several times in the station's life. The cdf fit matches the chance of a
first failure by the mission's end, which is all but certain, and so gives a rate many times too
high. The mean fit does far better, but overlooks that the pumps all start new. The ageing fit gets
both counts right, yet overstates `hours_short`: when a second pump fails, the first overhaul is
partly done, and a chain cannot remember that.

    markovsim compare examples/pumps.py:station --fit cdf,mean,ageing --precision 5%
    markovsim explain examples/pumps.py:station --fit mean --precision 5%
    markovsim solve examples/pumps.py:station --fit ageing --set pumps=3,4 --set crews=1,2
"""

import networkx as nx

from markovsim import Lognormal, Weibull


def station(pumps: int = 3, needed: int = 2, crews: int = 1) -> nx.MultiDiGraph:
    """All sound pumps run. The station falls short while fewer than `needed` do.

    The arguments decide which states there are; `--set` reaches them as it does the parameters.
    """
    graph = nx.MultiDiGraph(
        initial="0 down",
        mission="15 y",
        parameters={"life": "4 y", "wear": 2.5, "overhaul_time": "10 d"},
        clocks={
            # A lifetime: the other pumps keep their age while one is overhauled.
            "failure": Weibull(scale="life", shape="wear", kind="lifetime"),
            "overhaul": Lognormal(median="overhaul_time", sigma=0.5),
        },
    )
    for down in range(1, pumps + 1):
        before, after, running = f"{down - 1} down", f"{down} down", pumps - down
        rewards = {"overhauls": 1, "shortfalls": 1} if running == needed - 1 else {"overhauls": 1}
        graph.add_edge(before, after, clock="failure", weight=running + 1, rewards=rewards)
        graph.add_edge(after, before, clock="overhaul", weight=min(down, crews))
        if running < needed:
            graph.add_node(after, rewards={"hours_short": 1})
    return graph
