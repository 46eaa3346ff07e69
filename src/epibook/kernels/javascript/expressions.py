"""Python's expressions in JavaScript. Each result is bracketed, so precedence cannot go wrong."""

import ast
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from epibook.kernels.javascript import library
from epibook.kernels.javascript.hoisting import Hoister
from epibook.kernels.javascript.scope import LOCAL, Scope, indices_of, unwrapped

_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_SIGNS |= {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_CALLED: dict[type, str] = {ast.Pow: "$.power", ast.FloorDiv: "$.quotient", ast.Mod: "$.remainder"}
_ON_MASKS: dict[type, str] = {ast.BitAnd: "&&", ast.BitOr: "||"}


def local(name: str) -> str:
    """A variable's name. The underscore avoids JavaScript's keywords and the translator's names."""
    return f"{name}_"


class Expressions:
    """Translates the expressions of one function.

    `constant` gives the JavaScript for a Python object. A call of a function in `known` is
    replaced by the value that `known` has for it.
    """

    def __init__(
        self,
        scope: Scope,
        scalar: bool,
        constant: Callable[[Any], str | None],
        known: Mapping[Any, Any],
    ) -> None:
        self.scope, self.scalar, self._constant, self._known = scope, scalar, constant, known
        self.temporaries: list[str] = []
        self.hoister = Hoister()

    def __call__(self, node: ast.expr) -> str:
        if (value := self.scope.value(node)) is not LOCAL:
            return self.constant(value, node)
        match node:
            case ast.Constant(value):
                return self.constant(value, node)
            case ast.Name(name):
                return local(name)
            case ast.NamedExpr(ast.Name(name), value):
                return f"({local(name)} = {self(value)})"
            case ast.Tuple(items) | ast.List(items):
                return f"[{self._comma_separated(items)}]"
            case ast.ListComp(item, [loop]) if not self.scalar:
                return self._comprehension(item, loop)
            case ast.BinOp():
                return self._arithmetic(node)
            case ast.UnaryOp(ast.Not(), value):
                return f"(!{self.truth(value)})"
            case ast.UnaryOp(ast.USub(), value):
                if self.scalar or isinstance(value, ast.Constant):
                    return f"(-{self.operand(value)})"
                return f"$.each((a) => -a, {self(value)})"
            case ast.Compare():
                return self._comparison(node)
            case ast.BoolOp():
                return self._and_or(node)
            case ast.IfExp(test, first, second):
                return f"({self.truth(test)} ? {self(first)} : {self(second)})"
            case ast.Subscript():
                return self._entry(node)
            case ast.Attribute():
                return self._field(node)
            case ast.Call():
                return self._call(node)
        self.scope.refuse(node, f"the expression {type(node).__name__}")

    def constant(self, value: Any, node: ast.AST) -> str:
        name = value.__name__ if callable(value) and hasattr(value, "__name__") else ""
        what = name or f"a value of the type {type(value).__name__}"
        return self._constant(value) or self.scope.refuse(node, what)

    def truth(self, node: ast.expr) -> str:
        if isinstance(node, ast.BoolOp):
            sign = " && " if isinstance(node.op, ast.And) else " || "
            return f"({sign.join(map(self.truth, node.values))})"
        # In Python, NaN is true and an empty list is false.
        return self(node) if self.scalar and self.scope.is_truth(node) else f"$.truth({self(node)})"

    def operand(self, node: ast.expr) -> str:
        if self.scalar and self.scope.rank(node):
            self.scope.refuse(node, "a whole array where a kernel takes a number")
        return self(node)

    def operation(self, operator: ast.AST, left: str, right: str, node: ast.AST) -> str:
        kind = type(operator)
        if kind in _CALLED:
            name = _CALLED[kind]
            return f"{name}({left}, {right})" if self.scalar else f"$.each({name}, {left}, {right})"
        if self.scalar and kind in _SIGNS:
            return f"({left} {_SIGNS[kind]} {right})"
        if not self.scalar and kind is ast.MatMult:
            return f"$.product({left}, {right})"
        if not self.scalar and (sign := (_SIGNS | _ON_MASKS).get(kind)):
            apply = "each" if kind in (ast.Add, ast.Sub, ast.Mult, ast.Div) else "mask"
            return f"$.{apply}((a, b) => a {sign} b, {left}, {right})"
        self.scope.refuse(node, f"the operator {kind.__name__}")

    def temporary(self) -> str:
        self.temporaries.append(f"held{len(self.temporaries)}")
        return self.temporaries[-1]

    def index(self, node: ast.expr) -> str:
        if self.scalar and isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            self.scope.refuse(node, "a negative index in a kernel")
        if not isinstance(node, ast.Slice):
            return self.operand(node)
        if node.step:
            self.scope.refuse(node, "a slice with a step")
        low, high = (self(end) if end else "undefined" for end in (node.lower, node.upper))
        return f"{low}, {high}" if self.scalar else f"$.span({low}, {high})"

    def _comma_separated(self, items: Sequence[ast.expr]) -> str:
        return ", ".join(
            f"...{self(item.value)}" if isinstance(item, ast.Starred) else self(item)
            for item in items
        )

    def _comprehension(self, item: ast.expr, loop: ast.comprehension) -> str:
        names, items = self.pattern(loop.target), f"Array.from({self(loop.iter)})"
        for test in loop.ifs:
            items += f".filter(({names}) => {self.truth(test)})"
        return f"{items}.map(({names}) => {self(item)})"

    def pattern(self, target: ast.expr) -> str:
        if isinstance(target, ast.Tuple):
            return f"[{', '.join(map(self.pattern, target.elts))}]"
        if not isinstance(target, ast.Name):
            self.scope.refuse(target, "a loop over something other than names")
        return local(target.id)

    def _arithmetic(self, node: ast.BinOp) -> str:
        # Use a loop: recursion would overflow the stack on a sum of hundreds of flows.
        chain = [node]
        while isinstance(chain[-1].left, ast.BinOp):
            chain.append(chain[-1].left)
        text, before = self.operand(chain[-1].left), None
        for link in reversed(chain):
            kind = type(link.op)
            if self.scalar and kind is before and kind in _SIGNS:
                text = text[1:-1]
            text, before = self.operation(link.op, text, self.operand(link.right), link), kind
        return text

    def _comparison(self, node: ast.Compare) -> str:
        match node:
            case ast.Compare(value, [ast.Is() | ast.IsNot() as test], [ast.Constant(None)]):
                return f"({self(value)} {'===' if isinstance(test, ast.Is) else '!=='} null)"
        links, left = [], self.operand(node.left)
        for sign, operand in zip(node.ops, node.comparators, strict=True):
            held = "" if operand is node.comparators[-1] else self.temporary()
            right = f"({held} = {self.operand(operand)})" if held else self.operand(operand)
            links.append(self.operation(sign, left, right, node))
            left = held
        return links[0] if len(links) == 1 else f"({' && '.join(links)})"

    def _and_or(self, node: ast.BoolOp) -> str:
        if self.scope.is_truth(node):
            return self.truth(node)
        text = self(node.values[-1])
        for value in reversed(node.values[:-1]):  # the result is an operand, not its truth
            held = self.temporary()
            first, second = (text, held) if isinstance(node.op, ast.And) else (held, text)
            text = f"($.truth({held} = {self(value)}) ? {first} : {second})"
        return text

    def _entry(self, node: ast.Subscript) -> str:
        match node:
            case ast.Subscript(ast.Attribute(array, "shape"), ast.Constant(int(axis))):
                return f"$.extent({self(array)}, {axis})" if axis else f"{self(array)}.length"
        indices = indices_of(node)
        if not self.scalar:
            return f"$.entry({self(node.value)}, {', '.join(map(self.index, indices))})"
        text = self(node.value)
        *rows, last = indices
        for depth, index in enumerate(rows, 1):
            if isinstance(index, ast.Slice):
                self.scope.refuse(node, "a slice before the last index in a kernel")
            text = self.hoister.lookup(text, f"[{self.index(index)}]", [node.value, *rows[:depth]])
        if isinstance(last, ast.Slice):
            return f"$.slice({text}, {self.index(last)})"
        return f"{text}[{self.index(last)}]"

    def _field(self, node: ast.Attribute) -> str:
        if node.attr == "size":
            return f"$.size({self(node.value)})"
        if hasattr(np.ndarray, node.attr):
            self.scope.refuse(node, f"an array's attribute {node.attr}")
        if self.scalar:
            return self.hoister.lookup(self(node.value), f".{node.attr}", [node.value])
        return f"{self(node.value)}.{node.attr}"

    def _call(self, node: ast.Call) -> str:
        function = self.scope.value(node.func)
        if function is LOCAL:
            return self._method(node)
        if self.scope.is_one_of(node.func, self._known):
            return self.constant(self._known[function], node)
        if function is len:
            return f"{self(node.args[0])}.length"
        arrays = library.IN_KERNELS if self.scalar else library.IN_SET_UPS
        if self.scope.is_one_of(node.func, library.ELEMENTWISE):
            return self._elementwise(function, node)
        if self.scope.is_one_of(node.func, arrays):
            given = [a for a in node.args if not self.scope.is_one_of(a, library.NUMBER_TYPES)]
            for keyword in node.keywords:
                if not (keyword.arg == "strict" or self.scope.is_one_of(keyword.value, (float,))):
                    self.scope.refuse(node, f"the keyword {keyword.arg}")
            return f"{arrays[function]}({self._comma_separated(given)})"
        if isinstance(function, type) and hasattr(function, "_fields"):
            fields = self._bind_arguments(function, node)
            return f"({{{', '.join(f'{name}: {text}' for name, text in fields.items())}}})"
        name = self.constant(function, node)
        if self.scalar and not getattr(unwrapped(function), "scalar", False):
            self.scope.refuse(node, f"{function.__name__}, which is not a helper")
        if any(isinstance(argument, ast.Starred) for argument in node.args) and not node.keywords:
            return f"{name}({self._comma_separated(node.args)})"
        arguments = self._bind_arguments(unwrapped(function), node)
        return f"{name}({', '.join(arguments.values())})"

    def _elementwise(self, function: Any, node: ast.Call) -> str:
        if node.keywords:
            self.scope.refuse(node, f"the keyword {node.keywords[0].arg}")
        name, given = library.ELEMENTWISE[function], [*map(self.operand, node.args)]
        if function in (min, max):
            if len(given) == 1:
                return f"{given[0]}.reduce({name})"
            text = given[0]
            for other in given[1:]:
                text = f"{name}({text}, {other})"
            return text
        if len(given) != getattr(function, "nin", 1):
            self.scope.refuse(node, f"{function.__name__} with {len(given)} arguments")
        apply = "$.mask" if function in library.PREDICATES else "$.each"
        listed = ", ".join(given)
        return f"{name}({listed})" if self.scalar else f"{apply}({name}, {listed})"

    def _method(self, node: ast.Call) -> str:
        if node.keywords:
            self.scope.refuse(node, f"the keyword {node.keywords[0].arg}")
        if isinstance(node.func, ast.Attribute):
            name = node.func.attr
            if name in (library.METHODS_IN_KERNELS if self.scalar else library.METHODS_IN_SET_UPS):
                if len(node.args) != (name == "fill"):
                    self.scope.refuse(node, f"the method {name} with other arguments")
                return f"$.{name}({self._comma_separated([node.func.value, *node.args])})"
            if any(hasattr(kind, name) for kind in (np.ndarray, list, dict, str, float)):
                self.scope.refuse(node, f"the method {name}")
        return f"{self(node.func)}({self._comma_separated(node.args)})"

    def _bind_arguments(self, function: Any, node: ast.Call) -> dict[str, str]:
        """The text of each parameter's argument, or of its default."""
        signature = inspect.signature(function)
        try:
            named = {keyword.arg or "**": keyword.value for keyword in node.keywords}
            given = signature.bind(*node.args, **named).arguments
        except TypeError:
            self.scope.refuse(node, "arguments that do not fit")
        return {
            name: self(given[name]) if name in given else self.constant(parameter.default, node)
            for name, parameter in signature.parameters.items()
        }
