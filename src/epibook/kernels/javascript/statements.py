"""A Python function's statements in JavaScript."""

import ast
from collections.abc import Sequence

from epibook.kernels.javascript.expressions import Expressions, local
from epibook.kernels.javascript.scope import indices_of


def function_text(name: str, expression: Expressions) -> str:
    scope, given = expression.scope, expression.scope.tree.args
    if given.vararg or given.kwarg or given.kwonlyargs or given.posonlyargs:
        scope.refuse(given, "parameters that are not plain")
    body = _Statements(expression).block(scope.tree.body)
    own = [local(each) for each in scope.locals if each not in scope.parameters]
    own += expression.temporaries
    declared = f"let {', '.join(own)};\n" if own else ""
    return f"function {name}({', '.join(map(local, scope.parameters))}) {{\n{declared}{body}}}\n"


class _Statements:
    def __init__(self, expression: Expressions) -> None:
        self.expression, self.scope = expression, expression.scope

    def block(self, body: Sequence[ast.stmt]) -> str:
        return "".join(f"{text}\n" for text in map(self._statement, body) if text)

    def _statement(self, node: ast.stmt) -> str:
        expression = self.expression
        match node:
            case ast.Expr(ast.Constant()) | ast.Pass() | ast.ImportFrom():
                return ""
            case ast.Expr(value):
                return f"{expression(value)};"
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                return self._assignment(target, value)
            case ast.Assign(targets, value):
                stores = " ".join(self._store(target, "next") for target in targets)
                return f"{{ const next = {expression(value)}; {stores} }}"
            case ast.AugAssign():
                return self._update(node)
            case ast.If(test, body, otherwise):
                text = f"if ({expression.truth(test)}) {{\n{self.block(body)}}}"
                return f"{text} else {{\n{self.block(otherwise)}}}" if otherwise else text
            case ast.While(test, _, []):
                return self._loop(f"while ({expression.truth(test)}) {{\n", node)
            case ast.For(orelse=[]):
                return self._loop(self._for_header(node), node)
            case ast.For() | ast.While():
                self.scope.refuse(node, "an else after a loop")
            case ast.Return(value):
                return f"return {expression(value) if value else 'null'};"
            case ast.Break():
                return "break;"
            case ast.Continue():
                return "continue;"
        self.scope.refuse(node, f"the statement {type(node).__name__}")

    def _assignment(self, target: ast.expr, value: ast.expr) -> str:
        match target, value:
            case ast.Tuple(targets), ast.Tuple(values) if len(targets) == len(values):
                texts = [self.expression(each) for each in values]
                held = ", ".join(f"next{k} = {text}" for k, text in enumerate(texts))
                stores = " ".join(self._store(t, f"next{k}") for k, t in enumerate(targets))
                text = f"{{ const {held}; {stores} }}"
            case _:
                targets, values = [target], [value]
                text = self._store(target, self.expression(value))
        for place, given in zip(targets, values, strict=True):
            if isinstance(place, ast.Subscript):
                self.expression.operand(given)  # a kernel stores one number at a time
        return text

    def _store(self, target: ast.expr, value: str) -> str:
        expression = self.expression
        match target:
            case ast.Name() | ast.Tuple():
                return f"{expression.pattern(target)} = {value};"
            case ast.Subscript() if expression.scalar:
                return f"{expression.operand(target)} = {value};"
            case ast.Subscript(array):
                indices = ", ".join(map(expression.index, indices_of(target)))
                return f"$.store({expression(array)}, [{indices}], {value});"
        self.scope.refuse(target, f"an assignment to {type(target).__name__}")

    def _update(self, node: ast.AugAssign) -> str:
        expression = self.expression
        if any(isinstance(part, ast.Call | ast.NamedExpr) for part in ast.walk(node.target)):
            self.scope.refuse(node, "a call in the target of an update")  # it would run twice
        before = expression.operand(node.target)
        if isinstance(node.op, ast.BitAnd | ast.BitOr):
            if not self.scope.is_truth(node.value):
                self.scope.refuse(node, "the bits of a number")
            sign = "&&" if isinstance(node.op, ast.BitAnd) else "||"
            return self._store(node.target, f"{expression.truth(node.value)} {sign} {before}")
        after = expression.operation(node.op, before, expression.operand(node.value), node)
        if isinstance(node.target, ast.Name) and not expression.scalar:
            after = f"$.inPlace({before}, {after})"
        return self._store(node.target, after)

    def _loop(self, header: str, node: ast.For | ast.While) -> str:
        with self.expression.hoister.inside(node) as hoisted:
            body = self.block(node.body)
        before = "".join(f"const {name} = {text};\n" for text, name in hoisted.items())
        return f"{before}{header}{body}}}"

    def _for_header(self, node: ast.For) -> str:
        expression, names = self.expression, self.expression.pattern(node.target)
        if not (isinstance(node.iter, ast.Call) and self.scope.value(node.iter.func) is range):
            return f"for ({names} of {expression(node.iter)}) {{\n"
        ends = [expression.operand(end) for end in node.iter.args[:2]]
        start, stop = ends if len(ends) == 2 else ("0", *ends)
        try:
            step = ast.literal_eval(node.iter.args[2]) if len(node.iter.args) > 2 else 1
        except ValueError:
            self.scope.refuse(node.iter, "a range whose step is not written out")
        # As in Python, assigning to the loop variable does not alter the count, and the variable
        # outlives the loop.
        head = f"let k = {start}, end = {stop}; k {'<' if step > 0 else '>'} end; k += {step}"
        return f"for ({head}) {{\n{names} = k;\n"
