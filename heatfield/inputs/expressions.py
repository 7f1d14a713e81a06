"""The one expression parser. Text becomes a tree of NumPy calls from a whitelist; nothing is ever `eval`ed."""

import ast
import functools
import operator
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from heatfield.errors import InputError, ignored_warnings, suggest
from heatfield.runtime.size_guards import require_within

Formula = Callable[[Mapping[str, Any]], Any]

MAX_DEPTH = 200

_CONSTANTS = {"pi": np.pi, "e": np.e}
_UNARY = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", "abs", "sign", "floor")
# Each function, with the number of its arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _UNARY},
    "ceil": (np.ceil, 1),
    "asin": (np.arcsin, 1),
    "acos": (np.arccos, 1),
    "atan": (np.arctan, 1),
    "atan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "clip": (np.clip, 3),
    "where": (np.where, 3),
}
# Python's own operators are far quicker on single numbers, and serve wherever they cannot raise.
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}


def parse_expression(text: str, allowed: Collection[str]) -> tuple[Formula, frozenset[str]]:
    """Return the formula, and those of the allowed variables that it uses."""
    require_within("expression_characters", len(text), "Use a table instead")
    compiler = _Compiler(text, allowed)
    return compiler.compile(_tree(text), 0), frozenset(compiler.used)


def timed_parts(text: str, allowed: Collection[str]) -> list[str]:
    """Return the largest subexpressions that depend on time, but on fewer other things than their parent does.

    In "where(t % 10 < 3, 5*x, 0)" that is the test, which switches at the same moments whatever x is.
    """

    def dependencies(node: ast.AST) -> set[str]:
        """Return the variables under the node, with x standing for any coordinate."""
        names = {leaf.id for leaf in ast.walk(node) if isinstance(leaf, ast.Name) and leaf.id in allowed}
        return {"x" if name in ("y", "z") else name for name in names}

    parts = []
    for parent in ast.walk(_tree(text)):
        for child in ast.iter_child_nodes(parent):
            variables = dependencies(child)
            if "t" in variables and variables < dependencies(parent) and not isinstance(child, ast.Name):
                parts.append(ast.unparse(child))
    return list(dict.fromkeys(parts))


def _tree(text: str) -> ast.expr:
    try:
        with ignored_warnings():
            return ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"'{text}' is not a valid expression. An example: \"100*sin(pi*t/40)\".") from None


def _apply(function: Callable[..., Any], *arguments: Formula) -> Formula:
    # The factor turns a comparison's booleans into numbers.
    if len(arguments) == 2:
        first, second = arguments
        return lambda values: 1.0 * function(first(values), second(values))
    return lambda values: 1.0 * function(*[argument(values) for argument in arguments])


class _Compiler:
    """Turns a syntax tree into nested closures, and records in `used` the variables that it meets."""

    def __init__(self, text: str, allowed: Collection[str]) -> None:
        self.text = text
        self.allowed = allowed
        self.used: set[str] = set()

    def compile(self, node: ast.expr, depth: int) -> Formula:
        if depth > MAX_DEPTH:
            raise InputError(f"The expression nests more than {MAX_DEPTH} operations deep.")
        inner = functools.partial(self.compile, depth=depth + 1)
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                number = float(str(value))  # a huge integer becomes inf rather than an OverflowError
                return lambda _: number
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _apply(_OPERATORS[type(op)], inner(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _apply(_OPERATORS[type(op)], inner(left), inner(right))
            case ast.BoolOp(op=op, values=operands):
                return _folded(_OPERATORS[type(op)], [inner(operand) for operand in operands])
            case ast.Compare(left=left, ops=ops, comparators=others) if set(map(type, ops)) <= set(_OPERATORS):
                sides = [inner(side) for side in (left, *others)]
                tests = [_apply(_OPERATORS[type(op)], *sides[i : i + 2]) for i, op in enumerate(ops)]
                return _folded(np.logical_and, tests)
            case ast.IfExp(test=test, body=body, orelse=otherwise):
                return _apply(np.where, inner(test), inner(body), inner(otherwise))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return _apply(self._function(name, len(arguments)), *map(inner, arguments))
        raise InputError(
            f"'{self.text}' is not allowed: an expression holds numbers, variables, + - * / ^ %, "
            "comparisons and functions such as sin."
        )

    def _name(self, name: str) -> Formula:
        if name in _CONSTANTS:
            return lambda _: _CONSTANTS[name]
        if name not in self.allowed:
            choices = suggest(name, [*self.allowed, *_CONSTANTS])
            raise InputError(f"'{self.text}' uses '{name}', which has no meaning here. {choices}")
        self.used.add(name)
        return lambda values: values[name]

    def _function(self, name: str, count: int) -> Callable[..., Any]:
        if name not in _FUNCTIONS:
            raise InputError(f"'{self.text}' calls the unknown function '{name}'. {suggest(name, _FUNCTIONS)}")
        function, needed = _FUNCTIONS[name]
        if count != needed:
            raise InputError(f"In '{self.text}', {name} takes {needed} argument(s), not {count}.")
        return function


def _folded(join: Callable[..., Any], operands: list[Formula]) -> Formula:
    return functools.reduce(functools.partial(_apply, join), operands)
