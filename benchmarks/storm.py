"""Storm as a process of its own, so that it can be given a time limit."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path


def check(prism: str, query: str, limit: float) -> tuple[float, float, float] | None:
    """The value, the seconds to parse and build, and the seconds to solve. None if out of time."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "chain.sm")).write_text(prism, encoding="utf-8")
        command = [sys.executable, "-m", "benchmarks.storm", str(path), query]
        try:
            printed = subprocess.check_output(command, timeout=limit, text=True)
        except subprocess.TimeoutExpired:
            return None
    value, building, solving = map(float, printed.split()[-3:])
    return value, building, solving


def _main(path: str, query: str) -> None:
    import stormpy

    start = time.perf_counter()
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    (wanted,) = stormpy.parse_properties(query, program)
    chain = stormpy.build_model(program, [wanted])
    built = time.perf_counter()
    value = stormpy.model_checking(chain, wanted).get_value(chain.initial_states[0])
    print(value, built - start, time.perf_counter() - built)


if __name__ == "__main__":
    _main(*sys.argv[1:])
