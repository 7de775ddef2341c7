"""Fields of rational functions: weights with unknowns in them."""

import functools
from typing import Any

from .._algebra import WorkingForm
from .._runtime import Weight
from .exact import RATIONAL, field_operations, operations, rational_bytes
from .formulas import parse_formula
from .whole import Builtin


class RationalFunctions(Builtin):
    """Quotients of polynomials over the rationals, as SymPy expressions in lowest terms."""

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
        return parse_formula(text, self._field).as_expr()

    def format(self, x: Weight) -> str:
        return str(x).replace(" ", "")

    @functools.cached_property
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
    """
    names = tuple(str(symbol) for symbol in symbols)
    if not names or len(set(names)) < len(names) or not all(map(str.isidentifier, names)):
        raise ValueError(f"rational_functions needs distinct names such as 'p', 'q', not {names}")
    return _rational_functions(names)
