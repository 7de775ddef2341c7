"""Read a rational function from text, without `eval`: numbers, symbols, + - * / ** and brackets."""

import ast
import math
import operator
from typing import Any

from .._algebra import parse_fraction

MAX_LENGTH = 20_000
MAX_DEGREE = 1_000
MAX_TERMS = 20_000
MAX_BITS = 100_000

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def parse_formula(text: str, field: Any) -> Any:
    """The element of a SymPy `FracField` that `text` spells, or `ValueError`."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"it is longer than {MAX_LENGTH:,} characters")
    source = text.strip().replace("^", "**")
    symbols = dict(zip(map(str, field.symbols), field.gens, strict=True))

    def evaluate(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float()):
                number = parse_fraction(ast.get_source_segment(source, node) or "")
                return field(number.numerator) / number.denominator
            case ast.Name(name) if name in symbols:
                return symbols[name]
            case ast.Name(name):
                raise ValueError(f"the field has no symbol {name}")
            case ast.UnaryOp(ast.USub(), operand):
                return -evaluate(operand)
            case ast.BinOp(base, ast.Pow(), ast.Constant(int(exponent))):
                return _power(evaluate(base), exponent)
            case ast.BinOp(base, ast.Pow(), ast.UnaryOp(ast.USub(), ast.Constant(int(exponent)))):
                return 1 / _power(evaluate(base), exponent)
            case ast.BinOp(left, operation, right) if type(operation) in _OPERATORS:
                x, y = evaluate(left), evaluate(right)
                _check_size(_products(x, y, crosswise=not isinstance(operation, ast.Mult)), 0, 0)
                return _OPERATORS[type(operation)](x, y)
        raise ValueError("it is not a quotient of polynomials")

    try:
        return evaluate(ast.parse(source, mode="eval").body)
    except SyntaxError:
        raise ValueError("it is not a formula") from None
    except (RecursionError, MemoryError):
        raise ValueError("it is nested too deeply") from None
    except ZeroDivisionError:
        raise ValueError("it divides by zero") from None


def _power(x: Any, exponent: int) -> Any:
    terms = [term for part in (x.numer, x.denom) for term in part.terms()]
    degree = max(1, *(sum(monomial) for monomial, _ in terms))
    bits = max(int(c.numerator).bit_length() for _, c in terms)
    _check_size(0, degree * exponent, bits * exponent)
    _check_size(math.comb(_terms(x) + exponent - 1, exponent), 0, 0)
    return x**exponent


def _products(x: Any, y: Any, *, crosswise: bool) -> int:
    """About how many terms it takes to combine two quotients."""
    top, bottom = (y.denom, y.numer) if crosswise else (y.numer, y.denom)
    return max(len(x.numer) * len(top), len(x.denom) * max(len(bottom), len(y.denom)))


def _terms(x: Any) -> int:
    return max(len(x.numer), len(x.denom))


def _check_size(terms: int, degree: int, bits: int) -> None:
    if terms > MAX_TERMS or degree > MAX_DEGREE or bits > MAX_BITS:
        raise ValueError(
            f"it expands beyond degree {MAX_DEGREE:,}, {MAX_TERMS:,} terms or {MAX_BITS:,} bits"
        )
