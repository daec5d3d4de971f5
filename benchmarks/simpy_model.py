"""raid5_lse as a SimPy user would write it: a process that waits on races between timeouts."""

import random
from collections import Counter
from collections.abc import Generator, Mapping
from typing import Any

import simpy


class Array:
    def __init__(self, env: simpy.Environment, p: Mapping[str, float], rng: random.Random) -> None:
        self.env, self.p, self.rng, self.n = env, p, rng, int(p["n"])
        self.totals: Counter[str] = Counter()
        self.failures = sorted(self.draw("failure") for _ in range(self.n))

    def draw(self, clock: str) -> float:
        return self.rng.weibullvariate(self.p[f"{clock}_scale"], self.p[f"{clock}_shape"])

    def race(self, **waits: float) -> Generator[Any, Any, str]:
        timeouts = [self.env.timeout(wait, name) for name, wait in waits.items()]
        return next(iter((yield self.env.any_of(timeouts)).values()))

    def next_failure(self) -> float:
        return self.failures[0] - self.env.now

    def next_error(self, disks: int) -> float:
        return self.rng.expovariate(disks / self.p["lse_scale"])

    def exposed(self, work: str) -> Generator[Any, Any, str]:
        return self.race(
            failure=self.next_failure(), lse=self.next_error(self.n - 1), done=self.draw(work)
        )

    def run(self) -> Generator[Any, Any, None]:
        while (yield from self.operate()) and (yield from self.repair()):
            self.failures = sorted([*self.failures, self.env.now + self.draw("failure")])
        self.totals["losses"] += 1

    def operate(self) -> Generator[Any, Any, bool]:
        """Until a disk fails. Returns whether the data survived that."""
        while (
            yield from self.race(failure=self.next_failure(), lse=self.next_error(self.n))
        ) == "lse":
            if (
                yield from self.race(failure=self.next_failure(), scrub=self.draw("scrub"))
            ) == "failure":
                return self.rng.random() < 1 / self.n
        return True

    def repair(self) -> Generator[Any, Any, bool]:
        del self.failures[0]
        if (yield from self.exposed("replace")) != "done":
            return False
        if self.rng.random() < self.p["hep"]:
            start = self.env.now
            end = yield from self.race(back=self.draw("human_recovery"), crash=self.draw("crash"))
            self.totals["hours_down"] += self.env.now - start
            self.failures = [due + self.env.now - start for due in self.failures]
            if end == "crash":
                return False
        return (yield from self.exposed("rebuild")) == "done"


def losses(parameters: Mapping[str, float], mission: float, runs: int) -> float:
    rng, total = random.Random(0), 0
    for _ in range(runs):
        env = simpy.Environment()
        array = Array(env, parameters, rng)
        env.process(array.run())
        env.run(until=mission)
        total += array.totals["losses"]
    return total / runs
