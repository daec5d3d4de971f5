"""The Markov chain and the simulation side by side."""

from compare.analyses.backends import array_sweep, simulate_sweep, solve_sweep, steady_sweep
from compare.analyses.catalogue import catalogue
from compare.analyses.comparison import markov_error
from compare.analyses.explanation import explain
from compare.analyses.main_figure import figure
from compare.analyses.self_check import check
from compare.analyses.tracing import trace_array
from compare.report import Report
from compare.studies.running import reproduce

__all__ = [
    "Report",
    "array_sweep",
    "catalogue",
    "check",
    "explain",
    "figure",
    "markov_error",
    "reproduce",
    "simulate_sweep",
    "solve_sweep",
    "steady_sweep",
    "trace_array",
]
