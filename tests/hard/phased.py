"""Families whose clocks are exponential or Erlang. A greater `rarity` gives a smaller answer."""

import itertools

from tests.hard.chains import chain_answer
from tests.hard.sketch import Sketch, exponential, gamma


def _solved(sketch):
    return sketch, chain_answer(sketch.graph)


def _ladder(sketch, dice, ups, downs):
    """A climb by the clock `failure`, with these copies on each rung, and a fall by `repair`."""
    top, ending = len(ups), dice.one_of("absorbs", "restarts", "stays")
    for rung, copies in enumerate(ups):
        last = rung + 1 == top
        target = 0 if last and ending == "restarts" else rung + 1
        sketch.edge(rung, target, "failure", copies, reward=last and ending != "stays")
    for rung, copies in enumerate(downs[: top if ending == "stays" else top - 1], 1):
        sketch.edge(rung, rung - 1, "repair", copies)
    if ending == "stays":
        sketch.hourly(top, 1 / sketch.mission)
    return _solved(sketch)


def _tangle(sketch, dice, size, slow, fast, weight):
    """A random graph, in which slow clocks lead away from state 0 and fast ones lead back."""
    for state in range(size):
        if state + 1 < size:
            sketch.edge(state, state + 1, dice.one_of(*slow), weight())
        if dice.chance(0.4):
            sketch.edge(
                state, min(state + dice.whole(0, 3), size - 2), dice.one_of(*slow), weight()
            )
        if state and dice.chance(0.85):
            sketch.edge(state, dice.whole(max(state - 3, 0), state - 1), dice.one_of(*fast))
        if state and dice.chance(0.3):
            sketch.edge(state, dice.whole(0, state), dice.one_of(*fast), weight())
    if dice.chance():
        sketch.hourly(size - 1, 1 / sketch.mission)
    else:
        sketch.edge(size - 1, 0, dice.one_of(*fast), reward=1)
    return _solved(sketch)


def random_graph(dice, rarity):
    slow = {f"slow{i}": exponential(rarity * dice.between(300, 3e4)) for i in range(3)}
    fast = {f"fast{i}": exponential(dice.between(0.3, 300)) for i in range(3)}
    sketch = Sketch(0, dice.between(100, 1e4), **slow, **fast)
    return _tangle(sketch, dice, dice.whole(4, 16), slow, fast, lambda: dice.between(0.1, 5))


def pool(dice, rarity):
    """k of n units, never repaired."""
    depth = round(dice.between(3, 120))
    units, mission = depth + round(depth * dice.between(0.2, 20)), dice.between(1e3, 1e5)
    sketch = Sketch(0, mission, failure=exponential(rarity * 2 * mission * units / depth))
    return _ladder(sketch, dice, [units - down for down in range(depth)], [])


def repaired_pool(dice, rarity):
    """k of n units, with one crew, a few, or one for each unit."""
    depth = round(dice.between(3, 60))
    units, crews = depth + round(depth * dice.between(0.2, 20)), dice.one_of(1, 3, depth)
    repair = dice.between(2, 200)
    failure = exponential(rarity * 4 * repair * units / min(crews, depth))
    sketch = Sketch(0, repair * dice.between(3, 1000), failure=failure, repair=exponential(repair))
    downs = [min(down + 1, crews) for down in range(depth)]
    return _ladder(sketch, dice, [units - down for down in range(depth)], downs)


def queue(dice, rarity):
    """M/M/c, with up to 200 places."""
    places, servers = round(dice.between(10, 200)), dice.one_of(1, 1, 2, 8)
    clocks = {"failure": exponential(1.3 * rarity / servers), "repair": exponential(1)}
    sketch = Sketch(0, places * dice.between(1, 100), **clocks)
    return _ladder(sketch, dice, [1] * places, [min(n + 1, servers) for n in range(places)])


def tandem(dice, rarity):
    """Two queues in a row. The second overflows, perhaps only after the first has filled."""
    room, places = dice.whole(3, 10), dice.whole(6, 20)
    services = {name: exponential(dice.between(0.5, 1.5)) for name in ("first", "second")}
    sketch = Sketch((0, 0), dice.between(30, 2000), arrival=exponential(3 * rarity), **services)
    for a, b in itertools.product(range(room + 1), range(places + 1)):
        sketch.edge((a, b), (a + 1, b), "arrival", int(a < room))
        sketch.edge((a, b), (a - 1, min(b + 1, places)), "first", int(a > 0), reward=b == places)
        sketch.edge((a, b), (a, b - 1), "second", int(b > 0))
    return _solved(sketch)


def stiff_cycle(dice, rarity):
    """A busy cycle goes round on every rung, and a failure can strike in one of its phases."""
    depth, phases, mission = dice.whole(2, 5), dice.whole(2, 3), dice.between(1e3, 2e4)
    turns = {f"turn{i}": exponential(dice.between(0.05, 5)) for i in range(phases)}
    repair = exponential(dice.between(5, 500))
    sketch = Sketch((0, 0), mission, failure=exponential(rarity * mission), repair=repair, **turns)
    for rung in range(depth):
        for phase in range(phases):
            sketch.edge((rung, phase), (rung, (phase + 1) % phases), f"turn{phase}")
            sketch.edge((rung, phase), (rung - 1, phase), "repair", int(rung > 0))
        phase, last = dice.whole(0, phases - 1), rung + 1 == depth
        sketch.edge((rung, phase), (0 if last else rung + 1, phase), "failure", reward=last)
    return _solved(sketch)


def two_pools(dice, rarity):
    """A loss in either of two pools: one shallow with rare steps, one deep with common ones."""
    shallow, deep, mission = dice.whole(2, 3), dice.whole(6, 30), dice.between(500, 2e4)
    wear, mend = rarity * 60, 20
    # The shallow route is set within a few decades of the deep one.
    deep_rate = min(mend / wear, 1) ** (deep - 1) / wear
    shock = (dice.between(1e-3, 10) * deep_rate / 5 ** (shallow - 1)) ** (-1 / shallow)
    means = {"shock": shock, "reset": 5, "wear": wear, "mend": mend}
    sketch = Sketch((0, 0), mission, **{name: exponential(mean) for name, mean in means.items()})
    for a, b in itertools.product(range(shallow), range(deep)):
        for target, clock in (((a + 1, b), "shock"), ((a, b + 1), "wear")):
            lost = target[0] == shallow or target[1] == deep
            sketch.edge((a, b), "lost" if lost else target, clock, reward=lost)
        sketch.edge((a, b), (a - 1, b), "reset", int(a > 0))
        sketch.edge((a, b), (a, b - 1), "mend", int(b > 0))
    return _solved(sketch)


def storms(dice, rarity):
    """Failures come far faster in a rare storm, so the likeliest loss needs a long one."""
    depth, calm = dice.whole(5, 30), rarity * dice.between(20, 200)
    means = {"onset": dice.between(1e3, 1e7), "end": dice.between(3, 30), "repair": 4}
    means |= {"calm": calm, "storm": calm / dice.between(3, 50)}
    clocks = {name: exponential(mean) for name, mean in means.items()}
    sketch = Sketch("calm 0", dice.between(500, 2e4), **clocks)
    for down in range(depth):
        sketch.edge(f"calm {down}", f"storm {down}", "onset")
        sketch.edge(f"storm {down}", f"calm {down}", "end")
        for weather in ("calm", "storm"):
            here, last = f"{weather} {down}", down + 1 == depth
            sketch.edge(here, "lost" if last else f"{weather} {down + 1}", weather, reward=last)
            sketch.edge(here, f"{weather} {down - 1}", "repair", int(down > 0))
    return _solved(sketch)


def erlang_graph(dice, rarity):
    """A random graph, so timers run on or are dropped, and lifetimes pause, in every way."""
    mission = dice.between(300, 1e4)
    slow = {
        "wear": gamma(rarity * mission, dice.whole(2, 3), "lifetime"),
        "shock": exponential(rarity * mission * dice.between(0.1, 3)),
    }
    fast = {
        "task": gamma(dice.between(2, 100), dice.whole(2, 3)),
        "luck": exponential(dice.between(2, 300)),
    }
    sketch = Sketch(0, mission, **slow, **fast)
    return _tangle(sketch, dice, dice.whole(3, 7), slow, fast, lambda: dice.one_of(1, 1, 2))


def erlang_pool(dice, rarity):
    """Ageing units that share one or two crews."""
    depth, crews, mission = dice.whole(2, 5), dice.whole(1, 2), dice.between(1e3, 1e5)
    units = depth + dice.whole(0, 6)
    failure = gamma(rarity * mission, dice.whole(2, 3), "lifetime")
    repair = gamma(mission * dice.between(1e-4, 0.1), dice.whole(2, 4))
    sketch = Sketch(0, mission, failure=failure, repair=repair)
    downs = [min(down + 1, crews) for down in range(depth)]
    return _ladder(sketch, dice, [units - down for down in range(depth)], downs)


def erlang_queue(dice, rarity):
    """A service that runs on across arrivals, which may be regular too."""
    places, shape = dice.whole(6, 40), dice.whole(2, 8)
    arrival = dice.one_of(exponential(1.5 * rarity), gamma(1.5 * rarity, 2))
    sketch = Sketch(0, places * dice.between(2, 100), failure=arrival, repair=gamma(1, shape))
    return _ladder(sketch, dice, [1] * places, [1] * places)


def erlang_watchdog(dice, rarity):
    """A job of several steps, each of which may send it back, races one watchdog."""
    steps, setback = dice.whole(2, 6), dice.between(0.01, 0.3)
    watchdog = gamma(rarity * 5 * steps, dice.whole(4, 14))
    clocks = {"call": exponential(dice.between(50, 5000)), "step": gamma(1, dice.whole(1, 4))}
    sketch = Sketch("idle", dice.between(2e3, 5e4), watchdog=watchdog, **clocks)
    sketch.edge("idle", 0, "call")
    for step in range(steps):
        sketch.edge(step, "idle" if step + 1 == steps else step + 1, "step", 1 - setback)
        sketch.edge(step, dice.whole(0, step), "step", setback)
        sketch.edge(step, "idle", "watchdog", reward=1)
    return _solved(sketch)


def erlang_standby(dice, rarity):
    """A generator ages only during power cuts, and fails once their sum has worn it out."""
    spares, cut, gap = dice.whole(1, 3), dice.between(1, 20), dice.between(200, 5000)
    mission = gap * dice.between(1, 50)
    wear = gamma(rarity * 5 * cut * mission / gap, dice.whole(3, 10), "lifetime")
    clocks = {"cut": exponential(gap), "restore": gamma(cut, dice.whole(1, 3)), "wear": wear}
    sketch = Sketch("mains 0", mission, **clocks)
    for used in range(spares):
        last = used + 1 == spares
        sketch.edge(f"mains {used}", f"cut {used}", "cut")
        sketch.edge(f"cut {used}", f"mains {used}", "restore")
        sketch.edge(f"cut {used}", "dark" if last else f"cut {used + 1}", "wear", reward=last)
    return _solved(sketch)


FAMILIES = (
    random_graph,
    pool,
    repaired_pool,
    queue,
    tandem,
    stiff_cycle,
    two_pools,
    storms,
    erlang_graph,
    erlang_pool,
    erlang_queue,
    erlang_watchdog,
    erlang_standby,
)
