"""The most readable way to write a formula."""

from collections import Counter
from collections.abc import Callable, Container, Mapping
from typing import Any

import sympy

from markovsim.algebra.budget import FORMULA_SIZE, TooLong
from markovsim.algebra.exact import size, sizer, valuer, walker
from markovsim.algebra.polynomials import factored
from markovsim.algebra.setting import unused_name

__all__ = ["Shortener", "abbreviated"]

_MOST_TERMS = 5_000
_SMALL = 60
_WORTH_A_NAME = 8
_SHORT_FRACTION = 200
_LONGEST_NUMBER_BITS = 300


class Shortener:
    """Chooses between a formula as elimination nests it, and the same as one factored fraction."""

    def __init__(self, values: Mapping[sympy.Symbol, float]) -> None:
        self.value = valuer(values)
        self.size = sizer()
        self._float_value = valuer(values, digits=15)
        self._parts: dict[sympy.Expr, sympy.Expr] = {}

    def part(self, formula: sympy.Expr) -> sympy.Expr:
        """A quick try at an intermediate result, which later steps will repeat many times."""
        if self.size(formula) > FORMULA_SIZE:
            return self(formula)  # SymPy compares whole trees, and cannot be stopped meanwhile.
        if formula not in self._parts:
            length = self.size(formula)
            fraction = factored(formula, self.value, _SMALL) if 3 < length <= _SMALL else None
            shorter = fraction is not None and self.size(fraction) <= length
            self._parts[formula] = fraction if shorter else formula
        return self._parts[formula]

    def __call__(self, formula: sympy.Expr) -> sympy.Expr:
        length = self.size(formula)
        fraction = factored(formula, self.value, min(_MOST_TERMS, 10 * length))
        if fraction is not None:
            # A short fraction reads best. A long one does not: nested parts can be given names.
            allowed = length * (1.5 if self.size(fraction) <= _SHORT_FRACTION else 0.5)
            better = self.size(fraction) <= allowed and self._survives_floats(fraction)
            formula = fraction if better or length > FORMULA_SIZE else formula
        formula = walker(_round_long_numbers)(formula)
        if self.size(formula) > FORMULA_SIZE:
            raise TooLong
        return formula

    def by_mean_times(self, formula: sympy.Expr) -> sympy.Expr:
        """The formula with `1/a + 1/b` in place of `(a + b)/(a*b)`, if that is no longer."""
        parts = (factor.as_base_exp() for factor in sympy.Mul.make_args(formula))
        divisors = [base for base, power in parts if base.is_Symbol and power.is_negative]
        flip = {symbol: 1 / symbol for symbol in divisors}
        flipped = factored(formula.xreplace(flip), self.value, _MOST_TERMS)
        if flipped is None:
            return formula
        return min(flipped.xreplace(flip), formula, key=lambda f: f.count(sympy.Symbol))

    def _survives_floats(self, formula: sympy.Expr) -> bool:
        """Multiplying out (n - 1)(n - 2)... makes terms that cancel when numbers are put in."""
        precise, rough = self.value(formula), self._float_value(formula)
        finite = precise.is_real and rough.is_real
        return bool(finite and abs(rough - precise) <= 1e-11 * abs(precise))


def abbreviated(formula: sympy.Expr, taken: Container[str]) -> tuple[Any, dict[Any, Any]]:
    """The formula with names for its longer repeated parts, and what each name stands for."""
    uses: Counter[sympy.Expr] = Counter()

    def count(node: sympy.Expr, recur: Callable[[Any], None]) -> None:
        uses.update(node.args)
        for argument in node.args:
            recur(argument)

    def name(node: sympy.Expr, recur: Callable[[Any], Any]) -> sympy.Expr:
        short = node.func(*map(recur, node.args)) if node.args else node
        if uses[node] < 2 or size(short) < _WORTH_A_NAME:
            return short
        symbol = sympy.Symbol(unused_name(f"x_{len(names) + 1}", taken))
        names[symbol] = short
        return symbol

    names: dict[sympy.Symbol, sympy.Expr] = {}
    walker(count)(formula)
    return walker(name)(formula), names


def _round_long_numbers(node: sympy.Expr, recur: Callable[[Any], Any]) -> sympy.Expr:
    if node.is_Rational and node.p.bit_length() + node.q.bit_length() > _LONGEST_NUMBER_BITS:
        return node.evalf(20)
    arguments = tuple(map(recur, node.args))
    return node if arguments == node.args else node.func(*arguments)
