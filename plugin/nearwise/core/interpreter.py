"""Running a kernel's source in Python, which on a small graph ends long before compiling would.

The source is rewritten to use `arithmetic`, so the results are those of the compiled kernel, and to look at the clock
in each loop. A run that takes too long, or fails, is undone, and the caller compiles the kernel after all.
"""

from __future__ import annotations

import ast
import inspect
import operator
import re
import threading
from collections.abc import Callable, Iterator
from functools import cache
from time import thread_time
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from . import arithmetic

_OPERATORS = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.FloorDiv: "floordiv", ast.Mod: "mod",
    ast.Pow: "pow", ast.LShift: "lshift", ast.RShift: "rshift", ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor",
}  # fmt: skip
_COMPARISONS = {ast.Lt: "lt", ast.LtE: "le", ast.Eq: "eq", ast.NotEq: "ne", ast.GtE: "ge", ast.Gt: "gt"}
_INTEGER_TYPE = re.compile(r"np\.u?int\d+|as_int64")
_LAPS = 1_000  # of any loop, between two looks at the clock

_lock = threading.Lock()  # one run at a time, as the GIL would have it anyway
_stand_ins: dict[Any, Callable[..., Any]] = {}


class GaveUp(Exception):
    """The run was undone: its arguments are as they were."""


def stand_in(intrinsic: Any, function: Callable[..., Any]) -> None:
    """Name the function that does an LLVM intrinsic's work in Python."""
    _stand_ins[intrinsic] = function


def arrays_in(value: Any) -> Iterator[Any]:
    """The arrays among a kernel's arguments. A record counts as an array of one."""
    if isinstance(value, np.ndarray | np.void):
        yield value if isinstance(value, np.ndarray) else np.asarray(value)
    elif isinstance(value, tuple):
        for each in value:
            yield from arrays_in(each)


def interpret(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """What the compiled kernel would return, if that takes no more than so much CPU time. Otherwise `GaveUp`."""
    with _lock, np.errstate(all="ignore"):
        before = [(array, array.copy()) for array in arrays_in(arguments)]
        _clock.deadline = thread_time() + seconds
        try:
            return _unboxed(_rewritten(function)(*arguments))
        except Exception as error:  # if the kernel itself is at fault, the compiled one will say so
            for array, copy in before:
                if array.tobytes() != copy.tobytes():  # the others may be mapped read-only
                    array[...] = copy
            raise GaveUp from error


class _Clock:
    deadline, laps = 0.0, 0

    def lap(self) -> None:
        self.laps += 1
        if not self.laps % _LAPS and thread_time() > self.deadline:
            raise TimeoutError


def _binary(name: str, otherwise: str) -> arithmetic.Operator:
    return arithmetic.binary(getattr(operator, f"__{name}__"), getattr(operator, f"__{otherwise}__"))


_clock = _Clock()
_RUNTIME = {
    **{f"__{name}": _binary(name, name) for name in (*_OPERATORS.values(), *_COMPARISONS.values())},
    **{f"__i{name}": _binary(name, f"i{name}") for name in _OPERATORS.values()},
    "__negative": arithmetic.negative,
    "__inverted": arithmetic.inverted,
    "__converted": arithmetic.converted,
    "__storing": arithmetic.Storing,
    "__record": lambda value: _record(value) if type(value) is np.void else value,
    "__lap": _clock.lap,
}


@cache
def _rewritten(function: FunctionType) -> Callable[..., Any]:
    """The function with Numba's arithmetic, in a scope where the kernels that it calls are rewritten too."""
    lines, first = inspect.getsourcelines(function)
    tree = _Rewriter().visit(ast.increment_lineno(ast.parse("".join(lines)), first - 1))
    module = compile(ast.fix_missing_locations(tree), function.__code__.co_filename, "exec")
    code = next(each for each in module.co_consts if isinstance(each, CodeType) and each.co_name == function.__name__)
    scope = _uncompiled(function.__globals__, code.co_names)
    return FunctionType(code, {**function.__globals__, **scope, **_RUNTIME}, argdefs=function.__defaults__)


def _uncompiled(scope: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    found = {name: scope[name] for name in names if name in scope}
    for name, value in found.items():
        if isinstance(value, ModuleType) and value.__name__.startswith("nearwise."):
            found[name] = SimpleNamespace(**_uncompiled(vars(value), tuple(set(names) - {name})))
        elif hasattr(value, "py_func"):
            found[name] = _rewritten(value.py_func)
        elif callable(value):
            found[name] = _stand_ins.get(value, value)
    return found


def _record(value: Any) -> Any:
    """The same memory, with its fields as attributes."""
    return np.asarray(value).view(np.recarray)[()]


def _unboxed(value: Any) -> Any:
    """A compiled kernel returns Python's numbers."""
    if type(value) is tuple:
        return tuple(map(_unboxed, value))
    if isinstance(value, tuple):
        return type(value)(*map(_unboxed, value))
    return value.item() if isinstance(value, np.number | np.bool_) else value


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(f"__{name}", ast.Load()), list(arguments), [])


class _Rewriter(ast.NodeTransformer):
    def visit(self, node: Any) -> Any:
        if isinstance(node, ast.AugAssign):
            return [self.visit(each) for each in _spelled_out(node)]
        is_conversion = isinstance(node, ast.Call) and _INTEGER_TYPE.fullmatch(ast.unparse(node.func))
        match self.generic_visit(node):
            case ast.BinOp(left, op, right):
                return _call(_OPERATORS[type(op)], left, right)
            case ast.Compare(left, [op], [right]) if type(op) in _COMPARISONS:
                return _call(_COMPARISONS[type(op)], left, right)
            case ast.UnaryOp(ast.USub() | ast.Invert() as op, operand):
                return _call("negative" if isinstance(op, ast.USub) else "inverted", operand)
            case ast.Call(integer_type, [value]) if is_conversion:
                return _call("converted", integer_type, value)
            case ast.Subscript(ctx=ast.Store()):
                node.value = _call("storing", node.value)
            case ast.Attribute():
                node.value = _call("record", node.value)
            case ast.For() | ast.While():
                node.body.insert(0, ast.Expr(_call("lap")))
        return node


def _spelled_out(node: ast.AugAssign) -> list[ast.stmt]:
    """`a[i] += b` as plain assignments, which still evaluate `a` and `i` once."""
    steps: list[ast.stmt] = []

    def held(name: str, value: ast.expr) -> ast.expr:
        steps.append(ast.Assign([ast.Name(name, ast.Store())], value))
        return ast.Name(name, ast.Load())

    parts: list[Any]
    match node.target:
        case ast.Subscript(array, index):
            parts = [held("__owner", array), held("__index", index)]
        case ast.Attribute(record, field):
            parts = [held("__owner", record), field]
        case ast.Name(name):
            parts = [name]
    kind: Any = type(node.target)
    read, written = (kind(*parts, context) for context in (ast.Load(), ast.Store()))
    steps.append(ast.Assign([written], _call(f"i{_OPERATORS[type(node.op)]}", read, node.value)))
    return [ast.copy_location(step, node) for step in steps]
