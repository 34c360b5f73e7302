"""Make copies of the `compilable` functions in which some values are constants.

Numba compiles every branch that it sees, even one that a run never takes. Once `p.uses.trigger` is
the constant False, Python drops the branch behind it, and Numba never sees that. A value
of None is not made a constant.
"""

import ast
import inspect
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any

Function = Callable[..., Any]


class _Fold(ast.NodeTransformer):
    def __init__(self, function: Function, fixed: Mapping[str, Any]) -> None:
        self._fixed, self._types = fixed, function.__annotations__

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Attribute) and node.value.attr in self._fixed:
            value = getattr(self._fixed[node.value.attr], node.attr)
            return node if value is None else ast.copy_location(ast.Constant(value), node)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """Numba lacks `_replace`, so a parameter's is turned into a call of its type."""
        match self.generic_visit(node):
            case ast.Call(ast.Attribute(ast.Name(name), "_replace")) if name in self._types:
                kind = self._types[name]
                given = {k.arg: ast.unparse(k.value) for k in node.keywords}
                values = ", ".join(given.get(field, f"{name}.{field}") for field in kind._fields)
                return ast.parse(f"{kind.__name__}({values})", mode="eval").body
        return node


def _copy(function: Function, scope: dict[str, Any], fixed: Mapping[str, Any]) -> Function:
    code = function.__code__
    if {*fixed, "_replace"} & set(code.co_names):
        tree = _Fold(function, fixed).visit(ast.parse(inspect.getsource(code)))
        module = compile(
            ast.increment_lineno(tree, code.co_firstlineno - 1), code.co_filename, "exec"
        )
        code = next(constant for constant in module.co_consts if inspect.iscode(constant))
    return FunctionType(code, scope, function.__name__, function.__defaults__)


def specialised(functions: Sequence[Function], fixed: Mapping[str, Any]) -> list[Function]:
    """Return copies that call one another, with each `ANYTHING.KEY.NAME` set to fixed[KEY].NAME."""
    scopes = {function.__module__: dict(function.__globals__) for function in functions}
    copies = {one: _copy(one, scopes[one.__module__], fixed) for one in functions}
    for scope in scopes.values():
        scope |= {k: copies[v] for k, v in scope.items() if inspect.isfunction(v) and v in copies}
    return list(copies.values())
