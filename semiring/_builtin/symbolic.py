"""Fields of rational functions: weights with unknowns in them."""

import ast
import functools
import math
import operator
from typing import Any

from .._algebra import WorkingForm, parse_fraction
from .._runtime import Weight, cached_property
from .exact import RATIONAL, field_operations, operations, rational_bytes
from .whole import Builtin

_MAX_LENGTH = 20_000
_MAX_DEGREE = 1_000
_MAX_TERMS = 20_000
_MAX_BITS = 100_000

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


class RationalFunctions(Builtin):
    """Quotients of polynomials over the rationals, as SymPy expressions in lowest terms."""

    arithmetic = True

    def __init__(self, names: tuple[str, ...]) -> None:
        import sympy

        self.name = f"rational_functions({', '.join(map(repr, names))})"
        self.symbols = tuple(sympy.Symbol(name) for name in names)
        self.zero = sympy.Integer(0)
        self.one = sympy.Integer(1)
        self._field = sympy.QQ.frac_field(*self.symbols).field
        self._lower = functools.lru_cache(maxsize=4096)(self._from_expression)

    def __reduce__(self) -> tuple[Any, ...]:
        return rational_functions, tuple(symbol.name for symbol in self.symbols)

    def plus(self, x: Weight, y: Weight) -> Weight:
        return (self._lower(x) + self._lower(y)).as_expr()

    def times(self, x: Weight, y: Weight) -> Weight:
        return (self._lower(x) * self._lower(y)).as_expr()

    def inverse(self, x: Weight) -> Weight:
        return (1 / self._lower(x)).as_expr()

    def negate(self, x: Weight) -> Weight:
        return (-self._lower(x)).as_expr()

    def star(self, x: Weight) -> Weight:
        """1 / (1 - x), which is the sum for those values of the symbols where there is one."""
        return RATIONAL.star(x) if x.is_number else self.inverse(1 - x)

    def coerce(self, value: Any) -> Weight:
        import sympy

        if not isinstance(value, sympy.Expr) or value.is_number:
            return RATIONAL.coerce(value)
        own = {symbol.name: symbol for symbol in self.symbols}
        if unknown := sorted(s.name for s in value.free_symbols if s.name not in own):
            raise ValueError(f"the field has no symbol {unknown[0]}")
        exact = {number: RATIONAL.coerce(number) for number in value.atoms(sympy.Float)}
        value = value.xreplace(exact | {s: own[s.name] for s in value.free_symbols})
        try:
            return self._lower(value).as_expr()
        except ValueError:
            raise ValueError("it is not a quotient of polynomials") from None

    def to_rational(self, x: Weight) -> Weight:
        """The value at one arbitrary point, or `ValueError` at a pole."""
        point = {symbol: self.one * (i + 7) / (3 * i + 23) for i, symbol in enumerate(self.symbols)}
        return RATIONAL.coerce(x.xreplace(point))

    def parse(self, text: str) -> Weight:
        return _parse_formula(text, self._field).as_expr()

    def format(self, x: Weight) -> str:
        return str(x).replace(" ", "")

    @cached_property
    def working_form(self) -> WorkingForm:
        ring = operations(**field_operations(self._field.zero, self._field.one))
        return WorkingForm(ring, self._lower, lambda x: x.as_expr(), _function_bytes)

    def _from_expression(self, x: Weight) -> Any:
        element = self._field.from_expr(x)
        return element.new(element.numer, element.denom)  # from_expr leaves 1/(1-p) uncancelled


def _function_bytes(x: Any) -> int:
    return 600 + sum(100 + rational_bytes(c) for part in (x.numer, x.denom) for c in part.values())


_rational_functions = functools.cache(RationalFunctions)


def rational_functions(*symbols: Any) -> RationalFunctions:
    """The field of rational functions in the given symbols, which are names or SymPy symbols.

    Weights are SymPy expressions. They are kept in lowest terms, so equal weights compare equal.
    The field's `symbols` attribute holds the SymPy symbols to build them from.

    >>> from semiring import rational_functions
    >>> field = rational_functions("p")
    >>> field.star(field.symbols[0] / 2)
    -2/(p - 2)
    """
    names = tuple(str(symbol) for symbol in symbols)
    if not names or len(set(names)) < len(names) or not all(map(str.isidentifier, names)):
        raise ValueError(f"rational_functions needs distinct names such as 'p', 'q', not {names}")
    return _rational_functions(names)


def _parse_formula(text: str, field: Any) -> Any:
    """The element of a SymPy `FracField` that `text` spells, read without `eval`."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"it is longer than {_MAX_LENGTH:,} characters")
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
    if terms > _MAX_TERMS or degree > _MAX_DEGREE or bits > _MAX_BITS:
        raise ValueError(
            f"it expands beyond degree {_MAX_DEGREE:,}, {_MAX_TERMS:,} terms or {_MAX_BITS:,} bits"
        )
