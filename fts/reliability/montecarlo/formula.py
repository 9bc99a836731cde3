"""Arithmetic that users write in a model, evaluated over arrays. It is parsed and never executed."""

import ast
import math
from collections.abc import Callable, Collection, Mapping
from functools import reduce

import numpy as np

from faultinject.spec import suggest
from fts.reliability.montecarlo.sampling import Vector

Formula = Callable[[Mapping[str, Vector]], Vector]

_LONGEST = 1000
_OPERATORS: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "atan": np.arctan,
    "min": np.minimum,
    "max": np.maximum,
}


def parse_formula(text: str, names: Collection[str]) -> Formula:
    if len(text) > _LONGEST:
        raise ValueError(f"a formula may have {_LONGEST:,} characters, not {len(text):,}")
    try:
        return _build(ast.parse(text.strip().replace("^", "**"), mode="eval").body, names)
    except (SyntaxError, OverflowError, RecursionError, MemoryError):
        raise ValueError(f"'{text}' is not a formula; write for example 'v * r2 / (r1 + r2)'") from None


def _build(node: ast.expr, names: Collection[str]) -> Formula:
    match node:
        case ast.Constant(value=int() | float() as number):
            constant = np.array(float(number))
            return lambda _: constant
        case ast.Name(id=name) if name in names:
            return lambda values: values[name]
        case ast.Name(id="pi"):
            return lambda _: np.array(math.pi)
        case ast.Name(id=name):
            raise ValueError(f"'{name}' is not a parameter; {suggest(name, names)}")
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return _apply(_OPERATORS[type(operator)], [left, right], names)
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _apply(_OPERATORS[type(sign)], [operand], names)
        case ast.Call(ast.Name(id=name), arguments, []):
            if name not in _FUNCTIONS:
                raise ValueError(f"'{name}' is not a known function; {suggest(name, _FUNCTIONS)}")
            if not arguments or (len(arguments) > 1) != (_FUNCTIONS[name].nin > 1):
                wanted = "two values or more" if _FUNCTIONS[name].nin > 1 else "one value"
                raise ValueError(f"'{name}' takes {wanted}")
            return _apply(_FUNCTIONS[name], arguments, names)
    raise ValueError(
        f"'{ast.unparse(node)}' is not arithmetic; use numbers, parameters, + - * / ^ and functions"
    )


def _apply(function: np.ufunc, arguments: list[ast.expr], names: Collection[str]) -> Formula:
    inputs = [_build(argument, names) for argument in arguments]
    if len(inputs) == 1:
        return lambda values: function(inputs[0](values))
    return lambda values: reduce(function, [each(values) for each in inputs])
