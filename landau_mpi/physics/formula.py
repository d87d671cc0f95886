"""Users' formulas in the velocity and the time, parsed into numpy calls and never executed."""

import ast
import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from operator import itemgetter
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError, nearest
from landau_mpi.physics.intervals import Interval

LONGEST_FORMULA = 2000
DEEPEST_NESTING = 50

# A part of a formula: a number, or a function of the rows, or of intervals of them.
Term = float | Callable[[Any], Any]
Operation = Callable[..., Any]


def _special(name: str) -> Operation:
    def function(values: Floats) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(values)

    return function


_NUMPY_NAMES = (
    "abs sign sqrt cbrt exp expm1 log log1p log2 log10 sin cos tan sinh cosh tanh "
    "arcsin arccos arctan asin acos atan"
)
_ONE_ARGUMENT: dict[str, Operation] = {
    **{name: getattr(np, name) for name in _NUMPY_NAMES.split()},
    **{name: _special(name) for name in ("erf", "erfc", "gamma")},
    "ln": np.log,
    "heaviside": lambda values: np.heaviside(values, 0.5),
}
_TWO_ARGUMENTS: dict[str, Operation] = {
    "min": np.minimum,
    "max": np.maximum,
    "pow": np.power,
    "hypot": np.hypot,
    "atan2": np.arctan2,
    "arctan2": np.arctan2,
}
FUNCTIONS = _ONE_ARGUMENT | _TWO_ARGUMENTS
_CONSTANTS = {"pi": math.pi, "e": math.e}
_OPERATORS: dict[type, Operation] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_VARIABLES = ("v", "vx", "vy", "vz", "t")
# ^ is replaced in the text: Python would bind it more loosely than + and *.
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi"})
_TOO_DEEP = f"the formula is nested more deeply than the limit of {DEEPEST_NESTING} levels"


class Formula:
    """A function of n points, given as rows: the d components of the velocity, and perhaps t.

    Where it is undefined its values are NaN or infinite, without a warning.
    """

    def __init__(self, tree: ast.expr, variables: dict[str, Term]) -> None:
        self._tree, self._variables = tree, variables
        with np.errstate(all="ignore"):
            self._term = _term(tree, variables, depth=0)

    def __call__(self, rows: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.full(rows.shape[1:], _value(self._term, rows), np.float64)

    def __str__(self) -> str:
        return ast.unparse(self._tree).replace(" ", "")

    def at_time(self, velocities: Floats, time: float) -> Floats:
        return self(np.vstack([velocities, np.full(velocities.shape[1], time)]))

    def frozen(self, time: float) -> "Formula":
        """With t replaced by this number."""
        text = re.sub(r"\bt\b", f"({float(time)!r})", str(self))
        return Formula(_syntax_tree(text), self._variables)

    def factors(self) -> tuple["Formula", "Formula"]:
        """Two whose product it is. The first has the outermost factors that depend on t alone."""
        node, found = self._tree, {True: "1", False: "1"}
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
            sign = "*" if isinstance(node.op, ast.Mult) else "/"
            found[_used(node.right) == {"t"}] += f"{sign}({ast.unparse(node.right)})"
            node = node.left
        found[_used(node) == {"t"}] += f"*({ast.unparse(node)})"
        in_time, rest = (Formula(_syntax_tree(text), self._variables) for text in found.values())
        return in_time, rest

    def bounds(self, low: Floats, high: Floats) -> Floats:
        """(2, n) values below and above all that it takes in n boxes. They need not be tight."""
        with np.errstate(all="ignore"):
            found = _value(self._term, Interval(low, high))
        ends = (found.low, found.high) if isinstance(found, Interval) else (found, found)
        return np.array([np.broadcast_to(end, low.shape[1:]) for end in ends])

    def parts_in_time(self) -> Iterator["Formula"]:
        """Its largest parts that depend on t alone, as functions of that one row."""
        nodes: list[ast.AST] = [self._tree]
        while nodes:
            node = nodes.pop()
            used = _used(node)
            if used == {"t"} and isinstance(node, ast.expr):
                yield Formula(node, {"t": itemgetter(-1)})
            elif "t" in used:
                nodes += ast.iter_child_nodes(node)


def parse_formula(expression: str, dimension: int, with_time: bool = False) -> Formula:
    variables: dict[str, Term] = {"t": itemgetter(-1)} if with_time else {}
    if dimension:
        variables["v"] = lambda rows: np.sqrt(
            reduce(np.add, (np.power(rows[axis], 2) for axis in range(dimension)))
        )
        variables |= {f"v{axis}": itemgetter(k) for k, axis in enumerate("xyz"[:dimension])}
    return Formula(_syntax_tree(expression), variables)


def _used(node: ast.AST) -> set[str]:
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name)} & set(_VARIABLES)


def _syntax_tree(expression: str) -> ast.expr:
    if len(expression) > LONGEST_FORMULA:
        raise InputError(
            f"the formula has {len(expression):,} characters; the limit is {LONGEST_FORMULA:,}"
        )
    text = " ".join(expression.translate(_SPELLINGS).split())
    if not text:
        raise InputError("the formula is empty")
    if "#" in text:
        raise InputError("a formula cannot hold a # comment; put it outside the quotes")
    if max(itertools.accumulate((c == "(") - (c == ")") for c in text)) > DEEPEST_NESTING:
        raise InputError(_TOO_DEEP)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(_TOO_DEEP) from None
    except (SyntaxError, ValueError) as error:
        place = max((getattr(error, "offset", 0) or len(text)) - 8, 0)
        raise InputError(
            f"the formula cannot be read near {text[place : place + 24]!r}: "
            "check the brackets, and write every product with *"
        ) from None


def _term(node: ast.expr, variables: dict[str, Term], depth: int) -> Term:
    if depth > DEEPEST_NESTING:
        raise InputError(_TOO_DEEP)

    def inner(child: ast.expr) -> Term:
        return _term(child, variables, depth + 1)

    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            # By way of text, so that a huge integer becomes infinite instead of raising.
            term: Term = float(str(number))
        case ast.Name(id=name):
            term = _named(name, variables)
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            term = _apply(_OPERATORS[type(sign)], [inner(operand)])
        case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
            term = _chain(node, inner)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            term = _apply(_function(name, len(arguments)), [inner(each) for each in arguments])
        case _:
            raise InputError(
                f"a formula may hold only numbers, variables, + - * / ** and named functions; "
                f"{_description(node)}"
            )
    if isinstance(term, float) and not math.isfinite(term):
        raise InputError(
            "a constant in the formula is undefined, or beyond the limit of 1.8e308 for numbers"
        )
    return term


def _chain(node: ast.expr, inner: Callable[[ast.expr], Term]) -> Term:
    """a + b − c …, as a loop: Python nests a long sum to the left, but it is only one level."""
    links = []
    while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        links.append((_OPERATORS[type(node.op)], inner(node.right)))
        node = node.left
    first = inner(node)

    def evaluate(velocities: Floats) -> Any:
        result = _value(first, velocities)
        for operation, operand in reversed(links):
            result = operation(result, _value(operand, velocities))
        return result

    return _folded(evaluate, [first, *(operand for _, operand in links)])


def _apply(operation: Operation, arguments: list[Term]) -> Term:
    return _folded(lambda v: operation(*(_value(each, v) for each in arguments)), arguments)


def _folded(function: Callable[[Floats], Any], operands: list[Term]) -> Term:
    """`function`, or its value if no operand depends on the velocity."""
    return function if any(map(callable, operands)) else float(function(np.empty(0)))


def _value(term: Term, velocities: Floats | Interval) -> Any:
    return term(velocities) if callable(term) else term


def _named(name: str, variables: dict[str, Term]) -> Term:
    known = variables | _CONSTANTS
    if name in known:
        return known[name]
    if name == "vz" and "vy" in known:
        raise InputError("the formula uses vz, but the case has dimension 2")
    if name in _VARIABLES:
        raise InputError(
            f"the formula uses {name}, but here it may use only {', '.join(variables)}"
        )
    if name in FUNCTIONS:
        raise InputError(f"{name} in the formula is a function: write {name}(…)")
    raise _unknown("name", name, known)


def _function(name: str, count: int) -> Operation:
    if name in _VARIABLES or name in _CONSTANTS:
        raise InputError(f"{name} in the formula is not a function: for a product write {name}*(…)")
    if name not in FUNCTIONS:
        raise _unknown("function", name, FUNCTIONS)
    if count != (1 if name in _ONE_ARGUMENT else 2):
        wanted = "one argument" if name in _ONE_ARGUMENT else "two arguments"
        raise InputError(f"{name} in the formula takes {wanted}, not {count}")
    return FUNCTIONS[name]


def _unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    return InputError(f"the formula has an unknown {kind}, {name}; {nearest(name, known)}")


def _description(node: ast.expr) -> str:
    match node:
        case ast.Attribute() | ast.Call(func=ast.Attribute()):
            return "attributes are not allowed: write exp(v), not np.exp(v)"
        case ast.Compare() | ast.IfExp():
            return "for a condition such as v < 1, multiply by heaviside(1 - v)"
        case ast.Tuple():
            return "this one has a stray comma: write decimals with a point"
        case ast.Call(keywords=[]):
            return "write every product with *"
    return f"look at character {node.col_offset + 1} and those after it"
