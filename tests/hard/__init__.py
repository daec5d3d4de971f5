"""Seeded hard diagrams, whose answers come neither from markovsim nor from sampling.

`python -m tests.hard` judges the simulator on hundreds of them.
"""

from tests.hard.cases import FAMILIES, Case, generate
from tests.hard.verdicts import Verdict, judge

__all__ = ["FAMILIES", "Case", "Verdict", "generate", "judge"]
