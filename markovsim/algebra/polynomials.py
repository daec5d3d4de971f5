"""A formula as one fraction in lowest terms, factored and grouped.

The polynomial arithmetic is FLINT's. Its operands are kept small, so that no single call can
outlast a time limit by much; a formula that would need larger ones is too long to read anyway.
"""

import functools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeAlias

import flint
import sympy

from markovsim.algebra.budget import check_time
from markovsim.algebra.exact import exact, sizer, walker

__all__ = ["factored"]

Polynomial: TypeAlias = Any
Ratio: TypeAlias = tuple[Polynomial, Polynomial]

_VARIABLES = 64
_DEGREE = 200
_COEFFICIENT_BITS = 20_000
_PRODUCT_TERMS = 500_000
_FACTORED_TERMS = 1_500
_SEARCHED_TERMS = 12


class _TooLarge(Exception):
    pass


def factored(formula: sympy.Expr, value: Callable[[Any], Any], most_terms: int) -> Any:
    """The formula as a ratio of factored polynomials; None if they need more terms than allowed.

    `value` gives numbers to the symbols. It only settles signs: `1 - p` rather than `p - 1`.
    """
    atoms = sorted(walker(_atoms)(formula), key=sympy.default_sort_key)
    if not 0 < len(atoms) <= _VARIABLES:
        return None
    ring = _Ring(atoms, [value(atom) for atom in atoms], most_terms)
    try:
        numerator, denominator = walker(ring.ratio)(formula)
    except (_TooLarge, ZeroDivisionError):
        return None
    below = [1 / factor for factor in ring.factors(denominator)]
    return sympy.Mul(*ring.factors(numerator), *below)


def _is_arithmetic(node: sympy.Expr) -> bool:
    whole_power = node.is_Pow and node.exp.is_Integer and abs(node.exp) <= _DEGREE
    return bool(node.is_Add or node.is_Mul or node.is_Rational or whole_power)


def _atoms(node: sympy.Expr, recur: Callable[[Any], frozenset[Any]]) -> frozenset[Any]:
    """The symbols, and whatever else must be taken whole, such as `exp(x)`."""
    return frozenset().union(*map(recur, node.args)) if _is_arithmetic(node) else frozenset([node])


class _Ring:
    def __init__(self, atoms: list[sympy.Expr], values: list[Any], most_terms: int) -> None:
        self._atoms = atoms
        self._most_terms = most_terms
        self._context = flint.fmpq_mpoly_ctx.get(("x", len(atoms)), "lex")
        self._variables = dict(zip(atoms, self._context.gens(), strict=True))
        self._one = self._context.constant(1)
        finite = [exact(float(v)) if v.is_real and abs(v) < 1e300 else sympy.S.One for v in values]
        self._point = [flint.fmpq(v.p, v.q) for v in finite]
        self._size = sizer()
        self._sums: dict[str, sympy.Expr] = {}

    def ratio(self, node: sympy.Expr, recur: Callable[[Any], Ratio]) -> Ratio:
        if not _is_arithmetic(node):
            return self._variables[node], self._one
        if node.is_Rational:
            return self._context.constant(flint.fmpq(node.p, node.q)), self._one
        if node.is_Pow:
            top, bottom = recur(node.base)
            base = (top, bottom) if node.exp > 0 else (bottom, top)
            return functools.reduce(self._multiply, [base] * abs(int(node.exp)))
        return functools.reduce(self._add if node.is_Add else self._multiply, map(recur, node.args))

    def _add(self, left: Ratio, right: Ratio) -> Ratio:
        (a, b), (c, d) = left, right
        b_only, d_only = _cancel(b, d)
        return self._bounded(_cancel(_times(a, d_only) + _times(c, b_only), _times(b, d_only)))

    def _multiply(self, left: Ratio, right: Ratio) -> Ratio:
        (a, d), (c, b) = _cancel(left[0], right[1]), _cancel(right[0], left[1])
        return self._bounded((_times(a, c), _times(b, d)))

    def _bounded(self, ratio: Ratio) -> Ratio:
        for part in ratio:
            if len(part) > self._most_terms or part.total_degree() > _DEGREE:
                raise _TooLarge
            if part and part.leading_coefficient().height_bits() > _COEFFICIENT_BITS:
                raise _TooLarge
        return ratio

    def factors(self, polynomial: Polynomial) -> list[sympy.Expr]:
        """Formulas whose product is the polynomial."""
        check_time()
        small = len(polynomial) <= _FACTORED_TERMS
        constant, parts = polynomial.factor() if small else polynomial.factor_squarefree()
        factors = []
        for part, count in parts:
            if len(part) > 1 and part(*self._point) < 0:
                part, constant = -part, constant * (-1) ** int(count)
            factors.append(self._sum(part) ** int(count))
        return [sympy.Rational(int(constant.p), int(constant.q)), *factors]

    def _sum(self, polynomial: Polynomial) -> sympy.Expr:
        """The polynomial by powers of one variable, with each coefficient factored in turn."""
        if (key := str(polynomial)) not in self._sums:
            terms = polynomial.to_dict()
            uses = [sum(map(bool, column)) for column in zip(*terms, strict=True)]
            ranked = sorted((i for i, count in enumerate(uses) if count), key=lambda i: -uses[i])
            tried = ranked[: 3 if len(terms) <= _SEARCHED_TERMS else 1]
            groupings = [self._by_powers(terms, variable) for variable in tried]
            self._sums[key] = min(groupings, key=self._size) if len(tried) > 1 else groupings[0]
        return self._sums[key]

    def _by_powers(self, terms: dict[tuple[int, ...], Any], variable: int) -> sympy.Expr:
        groups: dict[int, dict[tuple[int, ...], Any]] = defaultdict(dict)
        for powers, coefficient in terms.items():
            others = (*powers[:variable], 0, *powers[variable + 1 :])
            groups[int(powers[variable])][others] = coefficient
        atom = self._atoms[variable]
        return sympy.Add(
            *(
                sympy.Mul(atom**degree, *self.factors(self._context.from_dict(group)))
                for degree, group in groups.items()
            )
        )


def _cancel(a: Polynomial, b: Polynomial) -> Ratio:
    check_time()
    common = a.gcd(b)
    return a / common, b / common


def _times(a: Polynomial, b: Polynomial) -> Polynomial:
    if len(a) * len(b) > _PRODUCT_TERMS:
        raise _TooLarge
    return a * b
