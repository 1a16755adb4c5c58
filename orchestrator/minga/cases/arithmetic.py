"""Works out a MATLAB formula of numbers and columns. Python only parses it, and runs none of it."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping

Columns = list[list[float]]
Value = float | Columns

_LONGEST = 300
_ALLOWED = re.compile(r"[A-Za-z0-9_\s.+\-*/^()]*")
_CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "true": 1.0, "false": 0.0}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan")
}
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Pow: math.pow},
    **{ast.Mult: operator.mul, ast.Div: operator.truediv},
}
_UNKNOWN = "Minga knows only arithmetic on numbers and on a table's columns"


def evaluate(formula: str, known: Mapping[str, Value]) -> Value:
    """Raises `ValueError` for anything else than plain arithmetic."""
    if len(formula) > _LONGEST or not _ALLOWED.fullmatch(formula) or "**" in formula:
        raise ValueError(_UNKNOWN)
    text = re.sub(r"\.(?=[*/^])", "", " ".join(formula.split())).replace("^", "**")
    try:
        return _value(ast.parse(text, mode="eval").body, known)
    except SyntaxError:
        raise ValueError(_UNKNOWN) from None


def _value(node: ast.expr, known: Mapping[str, Value]) -> Value:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name) if name in known or name in _CONSTANTS:
            return known[name] if name in known else _CONSTANTS[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            factor = -1.0 if isinstance(sign, ast.USub) else 1.0
            return _each(lambda number: factor * number, _value(operand, known))
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
            return _each(_FUNCTIONS[name], _value(argument, known))
        case ast.BinOp(op=ast.Pow(), right=ast.BinOp(op=ast.Pow())):
            pass  # MATLAB reads a^b^c from the left
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            return _combine(_OPERATORS[type(sign)], _value(left, known), _value(right, known))
    raise ValueError(_UNKNOWN)


def _each(function: Callable[[float], float], value: Value) -> Value:
    if isinstance(value, list):
        return [list(map(function, column)) for column in value]
    return function(value)


def _combine(function: Callable[[float, float], float], left: Value, right: Value) -> Value:
    if not isinstance(right, list):
        return _each(lambda number: function(number, right), left)
    if not isinstance(left, list):
        return _each(lambda number: function(left, number), right)
    if list(map(len, left)) != list(map(len, right)):
        raise ValueError("it combines parts of different sizes")
    return [list(map(function, *pair)) for pair in zip(left, right, strict=True)]
