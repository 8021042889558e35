"""Read arithmetic into SymPy. It is parsed, never run, and `I`, `gamma` and `lambda` are plain names."""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import Any

import sympy as sp

from ode_models.errors import ModelError, unknown

FUNCTIONS = {
    "exp": sp.exp,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tanh": sp.tanh,
    "min": sp.Min,
    "max": sp.Max,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_ASSIGNMENT = re.compile(r"([^\W\d]\w*)\s*(['’′]?)\s*=(.*)", re.DOTALL)
_COMPARISON = re.compile(r"([^<>]+)([<>])(=?)([^<>]+)")


def symbol(name: str) -> sp.Symbol:
    return sp.Symbol(name, real=True)


def expression(text: str) -> sp.Expr:
    """One formula. Both ^ and ** raise to a power."""
    text = " ".join(text.split())
    source = re.sub(r"\blambda\b", "lambda__", text).replace("^", "**").replace("−", "-")
    try:
        value = _convert(ast.parse(source, mode="eval").body)
    except ModelError:
        raise
    except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError):
        raise ModelError(
            f"Cannot read {text!r}. Use numbers, names, + - * / ^ and brackets; write every product with *."
        ) from None
    if value.has(sp.zoo, sp.nan, sp.oo, sp.I):
        raise ModelError(f"{text!r} has no real value. Look for a division by 0 or the root of a negative.")
    return value


def assignments(text: str) -> tuple[dict[str, sp.Expr], dict[str, sp.Expr]]:
    """The lines `x' = ...` and the lines `name = ...`. A line without = continues the one before."""
    statements: list[str] = []
    for line in re.split(r"[;\n]", re.sub(r"#.*", "", text)):
        if "=" in line or (line.strip() and not statements):
            statements.append(line.strip())
        elif line.strip():
            statements[-1] += " " + line.strip()
    rates: dict[str, sp.Expr] = {}
    definitions: dict[str, sp.Expr] = {}
    for statement in statements:
        match = _ASSIGNMENT.fullmatch(statement)
        if not match:
            raise ModelError(f"Cannot read {statement!r}. Write x' = ... for a state, or name = ... .")
        name, prime, formula = match.groups()
        if name in rates or name in definitions:
            raise ModelError(f"The equations give {name!r} twice. Remove one of them.")
        (rates if prime else definitions)[name] = expression(formula)
    return rates, definitions


def condition(text: str) -> tuple[sp.Expr, bool]:
    """An inequality, as the margin by which it holds and whether that must be more than 0."""
    match = _COMPARISON.fullmatch(text)
    if not match:
        raise ModelError(f"Cannot read the requirement {text!r}. Write one inequality, such as x <= 1.")
    left, sign, equal, right = match.groups()
    margin = expression(left) - expression(right)
    return (margin if sign == ">" else -margin), not equal


def _convert(node: ast.expr) -> sp.Expr:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return sp.Rational(repr(value))
        case ast.Name(id=name):
            return sp.pi if name == "pi" else symbol("lambda" if name == "lambda__" else name)
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            base, exponent = _convert(left), _convert(right)
            if base.is_number and exponent.is_number:  # In floating point: an exact power may never end.
                return sp.Rational(repr(math.pow(base, exponent)))
            return base**exponent
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_convert(left), _convert(right))
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_convert(operand))
        case ast.Call(func=ast.Name(id=name), args=[_, *_] as arguments, keywords=[]):
            if name not in FUNCTIONS:
                raise ModelError(f"{unknown('function', name, FUNCTIONS)} For a product write {name}*(...).")
            return FUNCTIONS[name](*map(_convert, arguments))
    raise SyntaxError
