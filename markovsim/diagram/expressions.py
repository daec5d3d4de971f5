"""Arithmetic on parameters, parsed against a whitelist. No text is ever run."""

import ast
import math
import numbers
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

from markovsim import limits
from markovsim.diagram.units import DURATIONS, PERCENT, SIZES, with_unit
from markovsim.errors import DiagramError, quoted, suggestion

__all__ = ["Expression", "evaluate", "hours", "is_name", "names_in", "parse"]

T = TypeVar("T")

_UNITS = {**DURATIONS, **SIZES, **PERCENT}
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_ARGUMENT_COUNTS = {"min": (2, 100), "max": (2, 100), "exp": (1, 1), "log": (1, 1), "sqrt": (1, 1)}
_GRAMMAR = "Use numbers, parameters, + - * / **, brackets, and min, max, exp, log or sqrt."
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<sign>\*\*|[-+*/(),])"
    r"|(?P<name>[^\s!-/:-@\[-^`{-~]+)"
    r"|(?P<other>\S)"
)
# What word processors put in place of the keyboard's signs.
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "÷": "/"})


@dataclass(frozen=True)
class Expression:
    """A tree: a `number` or `name` with its text, or an operation on its arguments."""

    operation: str
    text: str = ""
    arguments: tuple["Expression", ...] = ()

    def fold(self, leaf: Callable[["Expression"], T], operations: Mapping[str, Any]) -> T:
        """Compute the tree from its leaves, in any arithmetic."""
        if not self.arguments:
            return leaf(self)
        values = [argument.fold(leaf, operations) for argument in self.arguments]
        return operations[self.operation](*values)

    @property
    def names(self) -> frozenset[str]:
        if self.operation == "name":
            return frozenset([self.text])
        return frozenset().union(*(argument.names for argument in self.arguments))


def is_name(text: object) -> bool:
    """Whether an expression can refer to a parameter by this name."""
    return isinstance(text, str) and text.isidentifier()


@lru_cache(maxsize=65536)
def parse(text: str) -> Expression:
    """The tree of an expression, or of a number with a unit."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise DiagramError(
            f"the expression is longer than the limit of {limits.EXPRESSION_LENGTH} characters. "
            "Move parts of it into parameters."
        )
    if (quantity := with_unit(text, _UNITS)) is not None:
        return Expression("number", repr(quantity))
    if text.strip().lower() in ("inf", "+inf", "infinity"):
        return Expression("number", "inf")
    source, leaves = _mask_leaves(text)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise _unreadable(text) from None
    return _convert(tree.body, leaves, text, depth=0)


def _mask_leaves(text: str) -> tuple[str, dict[str, Expression]]:
    """Hide names and numbers from Python, which reserves `lambda` and rewrites `µ`."""
    words: list[str] = []
    leaves = {}
    for token in _TOKEN.finditer(text.translate(_TYPOGRAPHY)):
        kind, word = token.lastgroup or "other", token[0]
        if word == "^":
            raise DiagramError(f"cannot read {quoted(text)}. Write a power as **, not ^.")
        if kind == "other" or (kind == "name" and not is_name(word)):
            raise _unreadable(text)
        if kind != "sign":
            leaf = Expression(kind, word.replace("_", "") if kind == "number" else word)
            word = f"x{len(words)}"
            leaves[word] = leaf
        words.append(word)
    return " ".join(words), leaves


def _convert(node: ast.expr, leaves: dict[str, Expression], text: str, depth: int) -> Expression:
    if depth > limits.EXPRESSION_DEPTH:
        raise DiagramError(
            f"the expression nests deeper than the limit of {limits.EXPRESSION_DEPTH}. "
            "Move parts of it into parameters."
        )

    def apply(operation: str, *arguments: ast.expr) -> Expression:
        converted = tuple(_convert(argument, leaves, text, depth + 1) for argument in arguments)
        return Expression(operation, arguments=converted)

    match node:
        case ast.Name(id=mask):
            return leaves[mask]
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _convert(operand, leaves, text, depth + 1)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return apply("negate", operand)
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            return apply(_OPERATORS[type(sign)], left, right)
        case ast.Call(func=ast.Name(id=mask), args=arguments, keywords=[]):
            function = leaves[mask].text
            fewest, most = _ARGUMENT_COUNTS.get(function, (1, 0))
            if fewest <= len(arguments) <= most:
                return apply(function, *arguments)
    raise _unreadable(text)


def _unreadable(text: str) -> DiagramError:
    if re.fullmatch(r"\s*[0-9][0-9.]*(,[0-9]+)+\s*\w*\s*", text[:100]):
        return DiagramError(f"cannot read {quoted(text)}. Write a decimal point, and no commas.")
    if re.search(r"(?<![\w.])[0-9.]+\s*(?![eE][-+]?[0-9])[^\W\d_]", text[:100]):
        return DiagramError(
            f"cannot read {quoted(text)}. A number with a unit stands alone, "
            "and a product needs *. The units are s, min, h, d, w, mo and y; kB to PB; and %."
        )
    return DiagramError(f"cannot read {quoted(text)}. {_GRAMMAR}")


def _power(base: float, exponent: float) -> float:
    if abs(exponent) > limits.EXPONENT:
        raise DiagramError(f"the exponent {exponent:g} is past the limit of {limits.EXPONENT:g}.")
    return math.pow(base, exponent)


def _strict(choose: Callable[..., float]) -> Callable[..., float]:
    """Python's min and max may drop a NaN, and so hide a mistake."""
    return lambda *values: math.nan if any(map(math.isnan, values)) else choose(values)


_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": _power,
    "negate": operator.neg,
    "min": _strict(min),
    "max": _strict(max),
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
}


def evaluate(value: object, parameters: Mapping[str, float]) -> float:
    """The value of a number or an expression. It may be infinite, but never NaN.

    >>> evaluate("(n - 1) * lambda", {"n": 8, "lambda": 0.5})
    3.5
    """

    def leaf(node: Expression) -> float:
        if node.operation == "number":
            return float(node.text)
        if node.text in parameters:
            return float(parameters[node.text])
        if node.text.lower() == "nan":
            return math.nan
        raise DiagramError(f"unknown parameter {node.text!r}. {suggestion(node.text, parameters)}")

    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise DiagramError(f"expected a number or an expression, not {quoted(value)}.")
    try:
        result = parse(value).fold(leaf, _ARITHMETIC) if isinstance(value, str) else float(value)
    except DiagramError:
        raise
    except ZeroDivisionError:
        raise DiagramError(f"{quoted(value)} divides by zero.") from None
    except OverflowError:
        raise DiagramError(f"{quoted(value)} is too large for a number.") from None
    except ValueError:
        raise DiagramError(f"{quoted(value)} has no real value.") from None
    if math.isnan(result):
        raise DiagramError(f"{quoted(value)} is not a number (NaN). Give it a value.")
    return result


def names_in(value: object) -> frozenset[str]:
    """The parameters that a value refers to: none if it is a number, or cannot be read."""
    try:
        return parse(value).names if isinstance(value, str) else frozenset()
    except DiagramError:
        return frozenset()


def hours(value: object, what: str) -> float:
    """A positive, finite duration given as an argument, in hours or with a unit."""
    try:
        duration = evaluate(value, {})
    except DiagramError:
        duration = math.nan
    if not 0 < duration < math.inf:
        raise DiagramError(
            f"{what} must be a positive duration, such as 87600 or '10 y', not {quoted(value)}."
        )
    return duration
