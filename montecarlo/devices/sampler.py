"""An array made ready for the scheduler."""

import numpy as np

from markovsim.errors import DiagramError
from montecarlo.devices import levels
from montecarlo.devices.loop import TOO_MANY_ERRORS, run_missions
from montecarlo.devices.spec import METRICS, ArraySpec
from montecarlo.devices.state import DISK, ENTRY, ERROR, PATH, SETUP, Array, Work
from montecarlo.sampling.effort import Effort
from montecarlo.sampling.ghosts import stack, stack_depth
from montecarlo.sampling.laws import laws_of
from montecarlo.sampling.sampler import Sampler, Stake, checked
from montecarlo.sampling.streams import new_stream, stream_key

__all__ = ["ArraySampler"]

_ROOM_FOR_ERRORS = (256, 2048, 16384)
_NO_LOG = np.zeros(0, ENTRY)


class ArraySampler(Sampler):
    def __init__(self, spec: ArraySpec, effort: Effort, horizon: float | None = None) -> None:
        horizon, branching = horizon or spec.mission, effort.estimator == "auto"
        self.array, self.key = _lay_out(spec, horizon, branching), stream_key(effort.seed)
        self.columns = [METRICS.index(metric) for metric in spec.metrics]
        self.stakes = {metric: _stakes(spec, branching)[metric] for metric in spec.metrics}
        pilot = stream_key(effort.seed, pilot=1)
        missions = 1 + 5000 // self._run(pilot, 0, 1, _NO_LOG)[1]
        events = self._run(pilot, 1, missions, _NO_LOG)[1] / missions
        self.array.setup["lavish_events"] += int(20 * events)
        self.events_per_mission = events * (20 if branching else 3)  # In those of a diagram.

    def sample(self, first: int, count: int) -> np.ndarray:
        return self._run(self.key, first, count, _NO_LOG)[0][:, self.columns]

    def log(self, mission: int, entries: int) -> np.ndarray:
        """The events of one mission, and of its ghosts, as far as there is room."""
        log = np.zeros(entries, ENTRY)
        self._run(self.key, mission, 1, log)
        return log[: log["previous"][0] + 1]

    def _run(
        self, key: np.uint64, first: int, count: int, log: np.ndarray
    ) -> tuple[np.ndarray, int]:
        disks, branching = int(self.array.setup["n"][0]), self.array.setup["branching"][0]
        for room in _ROOM_FOR_ERRORS:
            # The depth bears on which ghosts are kept, so it may not vary with the room.
            depth = stack_depth(disks * DISK.itemsize + 2048 * ERROR.itemsize) if branching else 1
            rows = stack(PATH, depth), stack(DISK, depth, disks), stack(ERROR, depth, room)
            counts, out = np.zeros((2, disks), np.int64), np.zeros((count, len(METRICS)))
            work = Work(*rows, new_stream(), counts, log)
            log["previous"][:1] = 0
            if (events := run_missions(self.array, work, key, first, out)) != TOO_MANY_ERRORS:
                return out, checked(events)
        raise DiagramError(
            f"the array holds more than the limit of {room:,} sector errors at once. "
            "Check lse_scale, or scrub sooner."
        )


def _lay_out(spec: ArraySpec, horizon: float, branching: bool) -> Array:
    values = vars(spec) | vars(spec.code) | {"horizon": horizon, "branching": branching}
    values |= {"lavish_events": 300_000, "wrong_boost": 1.0, "crash_boost": 1.0}
    by_failures, by_crowding = np.ones(spec.code.r + 2), np.ones(1)
    if branching:
        values["wrong_boost"] = levels.wrong_boost(spec)
        values["crash_boost"] = levels.crash_boost(spec, horizon)
        by_failures = levels.levels_by_failures(spec, horizon)
        by_crowding = levels.levels_by_crowding(spec, horizon)
    setup = np.array([tuple(values[name] for name in SETUP.names or ())], SETUP)
    return Array(setup, laws_of(spec.clocks.values(), horizon), spec.dos, by_failures, by_crowding)


def _stakes(spec: ArraySpec, branching: bool) -> dict[str, Stake]:
    """What cannot happen at all is exactly 0."""
    fails, decays = (spec.clocks[name].constant_rate() != 0 for name in ("failure", "lse"))
    pulls = fails and spec.hep > 0 and spec.code.r > 0
    # Without a spare a disk is pulled only beside a failed one, which single parity cannot hide.
    hides = pulls and decays and (spec.code.r > 1 or spec.spares > 0)
    exposed, restored = 1 - spec.dos.min(), spec.restore and spec.dos.any()
    whole, stripe = fails * exposed, decays * exposed / spec.stripes
    incidents = {
        "adl": fails,
        "sdl": decays,
        "adu": pulls,
        "sdu": hides,
        "losses": fails or decays,
        "nomdl_adl": whole,
        "nomdl_sdl": stripe,
        "nomdl": max(whole, stripe),
        "nomdu": pulls or (restored and (fails or decays)),
    }
    lumps = {} if branching else {"nomdl": float(whole)}
    return {name: Stake(float(size), lumps.get(name, 0.0)) for name, size in incidents.items()}
