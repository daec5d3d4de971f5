"""Hard arrays for the disk-by-disk simulator, with answers from chains and from integrals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

import montecarlo
from tests.hard.array_chain import array_answer
from tests.hard.sketch import Dice, UnsuitableError, rounded

NEVER = math.inf
_INSTANT = 1e-9
_CLOCKS = ("failure", "lse", "scrub", "rebuild", "replace", "human_recovery", "crash")
EXPONENTIAL = {f"{clock}_shape": 1 for clock in _CLOCKS}
_DISKS_ONLY = {"hep": 0, "lse_scale": NEVER}


@dataclass(frozen=True)
class ArrayCase:
    name: str
    family: str
    code: str
    settings: dict
    metric: str
    exact: float
    accuracy: float = 5e-3  # Some of the integrals are of the first order in a small chance.

    def simulate(self, **options):
        settings = self.settings | options
        return montecarlo.simulate_array(self.code, metrics=self.metric, **settings)[self.metric]


def _width(dice, parity):
    return parity + round(dice.between(1, dice.one_of(20, 20, 200)))


def _chain(dice, code, metric, **settings):
    settings = {
        "mission": dice.between(20, 1e5),
        "failure_scale": dice.between(1e3, 1e7),
        "rebuild_scale": dice.between(3, 3000),
        "replace_scale": dice.between(0.2, 1000),
        "human_recovery_scale": dice.between(0.3, 100),
        "crash_scale": dice.between(10, 1e6),
        "scrub_scale": dice.between(10, 3000),
        "disk_bytes": code[0] * 4096,
        "spares": 0,
        **EXPONENTIAL,
        **_DISKS_ONLY,
        **settings,
    }
    return code, settings, metric, array_answer(code, settings, metric)


def deep_code(dice):
    parity = dice.whole(3, 24)
    settings = {"failure_scale": dice.between(300, 3e5)}
    return _chain(dice, (4, _width(dice, parity), parity, 0), "adl", **settings)


def human_error(dice):
    parity = dice.whole(1, 8)
    code, metric = (4, _width(dice, parity) + 1, parity, 0), dice.one_of("adl", "adu", "nomdu")
    return _chain(dice, code, metric, hep=dice.between(1e-9, 0.3))


def few_spares(dice):
    parity, spares = dice.whole(1, 5), dice.whole(1, 6)
    hep, replace = dice.one_of(0, dice.between(1e-6, 0.1)), dice.between(10, 1e7)
    code = (4, _width(dice, parity) + 1, parity, 0)
    metric = dice.one_of("adl", "adu", "nomdu") if hep else "adl"
    return _chain(dice, code, metric, hep=hep, spares=spares, replace_scale=replace)


def restored(dice):
    """The outages of wrong pulls are easy to find, and those of restoring a lost array are not."""
    parity, hep = dice.whole(1, 6), dice.one_of(0, dice.between(1e-12, 1e-3))
    backup = {"dos": dice.between(0.1, 1), "backup_scale": dice.between(1, 1e4), "backup_shape": 1}
    code, metric = (4, _width(dice, parity) + 1, parity, 0), dice.one_of("nomdu", "nomdu", "adl")
    return _chain(dice, code, metric, hep=hep, spares=dice.whole(0, 1), backup_location=0, **backup)


def one_stripe(dice):
    """Every route at once: failures, sector errors and wrong pulls."""
    parity, hep = dice.whole(1, 4), dice.one_of(0, dice.between(1e-7, 0.1))
    code = (dice.whole(1, 3), _width(dice, parity) + 2, parity, dice.whole(0, 2))
    metric = dice.one_of("sdl", "losses", *(("sdu", "sdu", "nomdu") if hep else ()))
    return _chain(dice, code, metric, hep=hep, lse_scale=dice.between(1e4, 1e14))


def many_stripes(dice):
    parity, rows = dice.whole(1, 6), dice.whole(1, 4)
    code = (rows, _width(dice, parity) + 1, parity, dice.whole(0, 3))
    size, lse = rows * 4096 * round(dice.between(10, 1e8)), dice.between(1e4, 1e7)
    return _chain(dice, code, dice.one_of("nomdl_sdl", "nomdl"), lse_scale=lse, disk_bytes=size)


def unrepaired(dice):
    parity, mission, shape = dice.whole(1, 32), dice.between(100, 1e5), dice.between(0.4, 8)
    disks = _width(dice, parity)
    hazard = dice.between(0.003, 0.7) * parity / disks
    scale = rounded(mission / hazard ** (1 / shape))
    settings = {"mission": mission, "failure_scale": scale, "failure_shape": shape, "hep": 0}
    settings |= {dice.one_of("rebuild_scale", "replace_scale"): NEVER}
    settings |= {"lse_scale": dice.one_of(NEVER, 1e5)}
    exact = stats.binom.sf(parity, disks, stats.weibull_min.cdf(mission, shape, scale=scale))
    return (4, disks, parity, 0), settings, dice.one_of("adl", "nomdl_adl"), exact


def _timer(dice, clock, typical):
    """Its settings, and the values and chances of a quadrature that reaches its far tail."""
    shape, scale, location = dice.one_of(
        (dice.between(0.25, 0.6), typical, 0),
        (dice.between(0.6, 3), typical, 0),
        (2, typical / 1e4, typical),
    )
    hazards = np.exp(np.arange(-16, 6.5, 0.04))
    values, chances = location + scale * hazards ** (1 / shape), 0.04 * hazards * np.exp(-hazards)
    settings = {f"{clock}_shape": shape, f"{clock}_scale": scale, f"{clock}_location": location}
    return settings, values, chances


def long_rebuild(dice):
    """Exponential disks queue for a rebuild of any law: a chain at the rebuilds' starts."""
    parity, typical = dice.whole(2, 12), dice.between(1, 100)
    disks, life = _width(dice, parity), typical * dice.between(300, 1e6)
    settings, values, chances = _timer(dice, "rebuild", typical)
    failed = -np.expm1(-values / life)

    def losing(discount):
        """E[exp(-discount × time)] over the losses of one busy period, and that period's length."""
        weights = chances * np.exp(-discount * values)
        onward, lost = np.zeros((parity, parity)), np.zeros(parity)
        for down in range(1, parity + 1):
            for more in range(down == 1, parity - down + 1):
                arrive = stats.binom.pmf(more, disks - down, failed)
                onward[down - 1, down + more - 2] = weights @ arrive
            # The fatal failure comes, on average, this far through the rebuild.
            fatal = chances * np.exp(-discount * values * (1 - 1 / (parity - down + 2)))
            lost[down - 1] = fatal @ stats.binom.sf(parity - down, disks - down, failed)
        visits = sum(np.linalg.matrix_power(onward, k)[0] for k in range(200))
        return visits @ lost, visits.sum() * (chances @ values)

    (chance, busy), mission = losing(0), dice.between(1e4, 1e6)
    periods = 1 / (life / disks + busy)
    delay = -mission * math.log(losing(1 / mission)[0] / chance)
    if delay > 0.05 * mission or busy * periods > 0.05 or not 0.01 < periods * mission < 300:
        raise UnsuitableError
    settings |= {"failure_scale": life, "failure_shape": 1, "replace_scale": _INSTANT}
    exact = -math.expm1(-chance * periods * (mission - delay))
    return (4, disks, parity, 0), settings | _DISKS_ONLY | {"mission": mission}, "adl", exact


def ageing(dice):
    """Weibull disks that seldom fail. All the fatal failures come within one visit's wait."""
    parity, mission, shape = dice.whole(1, 6), dice.between(100, 1e5), dice.between(0.35, 8)
    disks = _width(dice, parity)
    scale = rounded(mission / (dice.between(1e-5, 2e-3) / disks) ** (1 / shape))
    settings, values, chances = _timer(dice, "replace", mission * dice.between(1e-5, 0.3))
    splits = np.arange(-50, 25, 0.2)[:, None]
    times, left = mission * special.expit(splits), mission * special.expit(-splits)
    hazard = (times / scale) ** shape
    within = hazard * np.expm1(shape * np.log1p(np.minimum(values, left) / times))
    first = 0.2 * disks * shape * hazard * left / mission
    exact = (first * stats.binom.sf(parity - 1, disks - 1, -np.expm1(-within)) @ chances).sum()
    settings |= {"failure_scale": scale, "failure_shape": shape, "rebuild_scale": _INSTANT}
    return (4, disks, parity, 0), settings | _DISKS_ONLY | {"mission": mission}, "adl", exact


def slow_scrub(dice):
    """Sector errors alone, which a slow scrub, or none, lets meet in one stripe."""
    parity, extra, mission = dice.whole(1, 5), dice.whole(0, 4), dice.between(1e3, 1e5)
    disks, stripes = _width(dice, parity + extra), round(dice.between(1e3, 1e7))
    settings, values, chances = _timer(dice, "scrub", mission * dice.between(1e-3, 0.3))
    if dice.chance(0.25):
        settings, values, chances = {"scrub_scale": NEVER}, np.array([mission]), np.ones(1)
    lse = rounded(mission * disks / dice.between(0.1, 100))
    times = (np.arange(2000) + 0.5) * mission / 2000
    bad = np.minimum(values, times[:, None]) @ chances / (lse * stripes)
    if dice.chance(0.25):  # A pass clears a whole stripe, whose errors so share one window.
        settings = {"scrub_period": mission * dice.between(1e-3, 2)}
        since_pass = settings["scrub_period"] * (np.arange(200) + 0.5) / 200
        bad = np.minimum(since_pass, times[:, None]) / (lse * stripes)
    if disks * bad.max() > 3e-4:
        raise UnsuitableError
    exact = disks * mission / lse * stats.binom.pmf(parity + extra, disks - 1, bad).mean()
    settings |= {"failure_scale": NEVER, "lse_scale": lse, "disk_bytes": 4096 * stripes}
    return (1, disks, parity, extra), settings | {"mission": mission}, "sdl", exact


KINDS = (
    deep_code,
    human_error,
    few_spares,
    restored,
    one_stripe,
    many_stripes,
    unrepaired,
    long_rebuild,
    ageing,
    slow_scrub,
)


def generate_array(seed):
    """The array with this number, whose answer lies between 1e-40 and 1e-1."""
    kind, dice = KINDS[seed % len(KINDS)], Dice(np.random.default_rng(seed))
    while True:
        try:
            code, settings, metric, exact = kind(dice)
        except UnsuitableError:
            continue
        if 1e-40 < exact < 0.1:
            code, family = "pmds:{},{},{},{}".format(*code), kind.__name__
            return ArrayCase(f"{family} {code} {metric}", family, code, settings, metric, exact)
