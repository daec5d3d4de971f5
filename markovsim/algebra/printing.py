"""Formulas as text and as LaTeX, with users' names kept as names."""

import itertools
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from markovsim.algebra.budget import check_time
from markovsim.algebra.chain import WEIBULL_LETTERS, Chain
from markovsim.errors import printable

__all__ = ["as_latex", "as_text", "latex_text"]

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψω", _GREEK_NAMES.split(), strict=True)) | {"µ": "mu"}
# Set between pieces of \text, in mathematics: there LaTeX, MathJax and KaTeX all read them alike.
_SIGNS = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    **{letter: rf"\{name} " for letter, name in _GREEK.items()},
    "\\": r"\backslash ",
    "^": r"\hat{\ }",
    "~": r"{\sim}",
    "<": "{<}",
    ">": "{>}",
    "|": "{|}",
}


def latex_text(text: object) -> str:
    r"""Any text, for use in LaTeX mathematics.

    >>> print(latex_text("DL_FF 5%"))
    \text{DL}\_\text{FF 5}\%
    """
    pieces = []
    for special, letters in itertools.groupby(printable(text), _SIGNS.__contains__):
        run = "".join(_SIGNS.get(letter, letter) for letter in letters)
        pieces.append(run if special else rf"\text{{{run}}}")
    return "".join(pieces)


class _Text(StrPrinter):
    """SymPy's `str`, except that a name such as `lambda_hot-swap` is quoted, to stay one name."""

    def _print(self, expr: Any, **options: Any) -> str:
        check_time()
        if isinstance(expr, sympy.Symbol) and not expr.name.isidentifier():
            return f"Symbol({expr.name!r})"
        if isinstance(expr, AppliedUndef):
            name = expr.name if expr.name.isidentifier() else f"Function({expr.name!r})"
            return f"{name}({self._print(expr.args[0])})"
        return super()._print(expr, **options)


class _Latex(LatexPrinter):
    def __init__(self, chain: Chain) -> None:
        super().__init__({"mul_symbol": r"\,"})
        self._letters = {
            f"{name}_{key}": f"{letter}_{name}"
            for name, clock in zip(chain.model.clock_names, chain.model.clocks, strict=True)
            for key, letter in WEIBULL_LETTERS.items()
            if clock.family == "weibull" and f"{letter}_{name}" not in chain.symbols
        }

    def _print(self, expr: Any, **options: Any) -> str:
        check_time()
        if isinstance(expr, AppliedUndef):
            return rf"{_latex_name(expr.name)}\left({self._print(expr.args[0])}\right)"
        return super()._print(expr, **options)

    def _print_Symbol(self, expr: sympy.Symbol, style: str = "plain") -> str:
        return _latex_name(self._letters.get(expr.name, expr.name))


def _latex_name(name: str) -> str:
    head, underscore, subscript = name.partition("_")
    if (greek := _GREEK.get(head, head)) in _GREEK.values():
        head = "\\" + greek
    elif not (len(head) == 1 and head.isascii()):
        return f"{{{latex_text(name)}}}"
    return f"{head}_{{{latex_text(subscript or '_')}}}" if underscore else head


def as_text(formula: Any) -> str:
    if isinstance(formula, sympy.MatrixBase):
        return f"Matrix({_Text().doprint(formula.tolist())})"
    return _Text({"full_prec": False}).doprint(formula)


def as_latex(formula: Any, chain: Chain) -> str:
    return _Latex(chain).doprint(formula)
