"""Judge the simulator on generated cases. Exits with 1 if any answer is wrong."""

import argparse
import sys
import time
import warnings
from collections import defaultdict

from markovsim import DiagramError, MarkovsimWarning
from tests.hard import FAMILIES, Verdict, generate, judge
from tests.hard.arrays import generate_array


def _share(text):
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def _arguments(words):
    parser = argparse.ArgumentParser(prog="python -m tests.hard", description=__doc__)
    add = parser.add_argument
    add("--cases", type=int, default=300, help="how many cases (300)")
    add("--first", type=int, default=0, help="the number of the first case (0)")
    add("--family", choices=[*FAMILIES, "array"], help="only this family; array is for `array`")
    add("--seeds", type=int, default=1, help="simulations of each case (1)")
    add("--precision", type=_share, default=0.05, help="of each simulation (5%%)")
    add("--max-time", type=float, default=5, help="seconds for each simulation (5)")
    add("--jobs", type=int, help="threads (all cores)")
    arguments = parser.parse_args(words)
    if min(arguments.cases, arguments.seeds) < 1 or arguments.first < 0:
        parser.error("--cases and --seeds must be at least 1, and --first at least 0")
    return arguments


def _run(case, number, seed, **options):
    label = f"{number:4} {case.name}, seed {seed}: exact {case.exact:.4g}"
    try:
        with warnings.catch_warnings(action="ignore", category=MarkovsimWarning):
            estimate = case.simulate(seed=seed, **options)
    except DiagramError as error:
        print(f"{label}, REFUSED: {error}", flush=True)
        return Verdict(wrong=False, covered=False, converged=False)
    verdict = judge(case, estimate)
    faults = ["WRONG"] * verdict.wrong + ["uncovered"] * (not verdict.covered)
    if faults or not verdict.converged:
        print(f"{label}, got {estimate} in {estimate.runs:,} runs", *faults, flush=True)
    return verdict


def _row(name, results):
    wrong, covered, converged, seconds = map(sum, zip(*results, strict=True))
    runs = len(results)
    shares = f"{covered / runs:8.1%}{converged / runs:10.1%}"
    return f"{name:20}{runs:6}{wrong:7}{shares}{seconds / runs:9.2f}"


def main(words=None):
    arguments = _arguments(words)
    options = {name: getattr(arguments, name) for name in ("precision", "max_time", "jobs")}
    results = defaultdict(list)
    for number in range(arguments.first, arguments.first + arguments.cases):
        arrays = arguments.family == "array"
        case = generate_array(number) if arrays else generate(number, arguments.family)
        for seed in range(arguments.seeds):
            start = time.perf_counter()
            # Cases that shared a seed would share their luck.
            verdict = _run(case, number, 1000 * number + seed, **options)
            results[case.family].append((*verdict, time.perf_counter() - start))
    everything = [result for family in results.values() for result in family]
    print(f"\n{'family':20}{'runs':>6}{'wrong':>7}{'cover':>8}{'converge':>10}{'seconds':>9}")
    for name, rows in (*sorted(results.items()), ("all", everything)):
        print(_row(name, rows))
    return int(any(wrong for wrong, *_ in everything))


if __name__ == "__main__":
    sys.exit(main())
