import numpy as np
import pytest
from scipy import optimize, stats

from markovsim.records.survival import Lifetimes, annual_rate, fit_weibull, kaplan_meier


def sample(seed, drives=300, shape=1.6, oldest_entry=0.0):
    """Weibull lifetimes of scale 1000, truncated by discarding those that end before entry."""
    random = np.random.default_rng(seed)
    life, entry = 1000 * random.weibull(shape, drives), random.uniform(0, oldest_entry, drives)
    life, entry = life[life > entry], entry[life > entry]
    stop = entry + random.uniform(100, 700, len(life))
    return Lifetimes(entry, np.minimum(life, stop), life <= stop)


def likelihood(drives, shape, scale):
    weibull = stats.weibull_min(shape, scale=scale)
    ends = np.where(drives.failed, weibull.logpdf(drives.end), weibull.logsf(drives.end))
    return (ends - weibull.logsf(drives.entry)).sum()


def best(function, bounds):
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=bounds).fun


def test_the_censored_fit_and_curve_are_scipys():
    drives = sample(1)
    data = stats.CensoredData.right_censored(drives.end, ~drives.failed)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    fit = fit_weibull(drives)
    assert (fit.shape.value, fit.scale.value) == pytest.approx((shape, scale), rel=1e-5)
    ages, *curves = (values[1:] for values in kaplan_meier(drives))
    expected = stats.ecdf(data).sf
    band = expected.confidence_interval(method="log-log")
    for ours, theirs in zip(curves, (expected, band.low, band.high), strict=True):
        assert ours == pytest.approx(theirs.evaluate(ages))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_intervals_and_the_test_follow_the_truncated_likelihood():
    drives = sample(2, oldest_entry=900)
    fit = fit_weibull(drives)
    peak = likelihood(drives, fit.shape.value, fit.scale.value)

    def deviance(shape=None, scale=None):
        if shape:
            return 2 * (peak - best(lambda x: likelihood(drives, shape, x), (300, 3000)))
        return 2 * (peak - best(lambda x: likelihood(drives, x, scale), (0.3, 5)))

    expected = pytest.approx([0, *[stats.chi2.ppf(0.95, 1)] * 2], abs=1e-4)
    assert [deviance(shape=value) for value in fit.shape] == expected
    assert [deviance(scale=value) for value in fit.scale] == expected
    assert fit.exponential_p == pytest.approx(stats.chi2.sf(deviance(shape=1), 1), rel=1e-4)


def test_truncation_is_undone_in_the_fit_and_the_curve():
    drives = sample(3, drives=40_000, oldest_entry=900)
    fit = fit_weibull(drives)
    # About 10,000 failures: each tolerance is some four standard errors.
    assert fit.shape.value == pytest.approx(1.6, abs=0.07)
    assert fit.scale.value == pytest.approx(1000, abs=25)
    ages, survival, _, _ = kaplan_meier(drives)
    assert np.interp(1000, ages, survival) == pytest.approx(np.exp(-1), abs=0.02)


def test_failures_all_at_the_last_age_have_no_shape():
    assert fit_weibull(Lifetimes(np.zeros(9), np.full(9, 50.0), np.ones(9, bool))) is None


def test_the_rate_has_the_exact_poisson_interval():
    assert annual_rate(0, 8760) == pytest.approx((0, 0, -np.log(0.025)))
    rate = annual_rate(7, 87600)
    assert rate.value == 0.7
    assert stats.poisson.sf(6, 10 * rate.low) == pytest.approx(0.025)
    assert stats.poisson.cdf(7, 10 * rate.high) == pytest.approx(0.025)
