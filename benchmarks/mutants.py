"""The small mistakes that the mutation check makes, and the probes that show which tests meet them."""

import ast
import builtins
import copy
import operator
from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

_BOUNDARIES = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
_OPPOSITES = {
    ast.Eq: ast.NotEq,
    ast.Is: ast.IsNot,
    ast.In: ast.NotIn,
    ast.Add: ast.Sub,
    ast.BitAnd: ast.BitOr,
}
_SWAPS = _BOUNDARIES | _OPPOSITES | {new: old for old, new in _OPPOSITES.items()}
_FUNCTIONS = {"min": "max", "max": "min", "any": "all", "all": "any"}
_ORDERINGS = {"Lt": operator.lt, "LtE": operator.le, "Gt": operator.gt, "GtE": operator.ge}
_TYPE_FIELDS = ("annotation", "returns", "pattern", "decorator_list", "bases")

met: set[int] = set()  # the numbers of the mutants whose probes have fired


class When(StrEnum):
    """When a mutant differs from the original, by the value of the expression that is probed."""

    ALWAYS = "always"
    TRUE = "true"
    FALSE = "false"
    EQUAL = "equal"  # the two sides of the comparison


class Mutant(NamedTuple):
    """A change of `old` to `new` in a file's tree. It has an effect only where `probed` is `when`."""

    path: str
    function: str  # the outermost, or "" for code that runs on import
    key: str  # names the mutant even after the file's lines have moved
    change: str
    tree: ast.Module
    old: Any
    new: ast.AST
    probed: ast.AST
    when: When

    def __str__(self) -> str:
        return f"{self.path}:{self.old.lineno}: {self.change}"

    def mutated(self) -> ast.Module:
        """Return a copy of the file's tree with the change."""
        new = ast.copy_location(copy.deepcopy(self.new), self.old)
        return ast.fix_missing_locations(copy.deepcopy(self.tree, {id(self.old): new}))


def mutants_of(path: Path) -> Iterator[Mutant]:
    """Yield the mutants of a file. Messages, logging, assertions and types are left alone."""
    tree, seen = ast.parse(path.read_text()), Counter[str]()
    for node, function in _walk(tree, "", ""):
        for old, new, probed, when in _changes(node):
            change = f"`{ast.unparse(old)}` -> `{'pass' if isinstance(new, ast.If) else ast.unparse(new)}`"
            if isinstance(old, ast.Constant):
                change += f" at column {old.col_offset + 1}"
            seen[key := f"{path} {function} {change}"] += 1
            yield Mutant(str(path), function, f"{key} {seen[key]}", change, tree, old, new, probed, when)


def with_probes(mutants: list[Mutant]) -> dict[str, ast.Module]:
    """Return each file's tree, made to add a mutant's place in the list to `met` when it would differ."""
    builtins.__dict__.update(__probe__=_probe, __compare__=_compare)
    probes: dict[ast.AST, list[tuple[int, When]]] = {}
    for number, mutant in enumerate(mutants):
        probes.setdefault(mutant.probed, []).append((number, mutant.when))

    class AddProbes(ast.NodeTransformer):
        def visit(self, node: Any) -> ast.AST:
            new = self.generic_visit(node)
            for number, when in sorted(probes.get(node, []), key=lambda probe: probe[1] is not When.EQUAL):
                name, arguments = "__probe__", [ast.Constant(when.value), new]
                if when is When.ALWAYS:  # the probe comes first, since the expression may raise an error
                    arguments = [ast.Constant(number), ast.Constant(when.value), ast.Constant(None)]
                    probe = ast.Call(ast.Name(name, ast.Load()), arguments, [])
                    new = ast.BoolOp(ast.Or(), [probe, new])
                    continue
                if when is When.EQUAL:
                    ordering = ast.Constant(type(node.ops[0]).__name__)
                    name, arguments = "__compare__", [ordering, node.left, *node.comparators]
                new = ast.Call(ast.Name(name, ast.Load()), [ast.Constant(number), *arguments], [])
            return new

    trees = {mutant.path: mutant.tree for mutant in mutants}
    return {path: ast.fix_missing_locations(AddProbes().visit(tree)) for path, tree in trees.items()}


def _walk(node: ast.AST, prefix: str, function: str) -> Iterator[tuple[ast.AST, str]]:
    if isinstance(node, ast.JoinedStr | ast.Assert) or _is_logging(node):
        return
    yield node, function
    for field, value in ast.iter_fields(node):
        inner_prefix, inner = prefix, function
        if field == "body" and not function and isinstance(node, ast.ClassDef):
            inner_prefix = f"{prefix}{node.name}."
        elif field == "body" and not function and isinstance(node, ast.FunctionDef):
            inner = prefix + node.name
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in _TYPE_FIELDS:
                yield from _walk(child, inner_prefix, inner)


def _is_logging(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and ast.unparse(node).startswith("log.")


def _changes(node: Any) -> Iterator[tuple[ast.AST, ast.AST, ast.AST, When]]:
    """Yield the old node, the new, the expression to probe, and when the two differ."""

    def but(**fields: Any) -> ast.AST:
        changed = copy.copy(node)
        vars(changed).update(fields)
        return changed

    match node:
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                when = When.EQUAL if len(ops) == 1 and type(op) in _BOUNDARIES else When.ALWAYS
                yield node, but(ops=[*ops[:at], _SWAPS[type(op)](), *ops[at + 1 :]]), node, when
        case ast.BoolOp(op=op, values=values):
            for value in values:
                rest = [other for other in values if other is not value]
                when = When.FALSE if isinstance(op, ast.And) else When.TRUE
                if value is values[-1] and not isinstance(value, ast.Compare | ast.UnaryOp):
                    when = When.ALWAYS  # it may be a value, not a condition
                yield node, but(values=rest) if len(rest) > 1 else rest[0], value, when
        case ast.BinOp(op=op) if type(op) in _SWAPS:
            yield node, but(op=_SWAPS[type(op)]()), node, When.ALWAYS
        case ast.AugAssign(op=op, value=value) if type(op) in _SWAPS:
            yield node, but(op=_SWAPS[type(op)]()), value, When.ALWAYS
        case ast.UnaryOp(op=ast.Not() | ast.Invert(), operand=operand):
            yield node, operand, node, When.ALWAYS
        case ast.Call(func=ast.Name(id=name)) if name in _FUNCTIONS:
            yield node, but(func=ast.Name(_FUNCTIONS[name], ast.Load())), node, When.ALWAYS
        case ast.Constant(value=bool(value)):
            yield node, ast.Constant(not value), node, When.ALWAYS
        case ast.Constant(value=int(value) | float(value)):
            yield node, ast.Constant({0: 1, 1: 0}.get(value, 2 * value)), node, When.ALWAYS
        case ast.Expr(value=ast.Call() as call):  # under `if False`, the function keeps its free variables
            yield node, ast.If(ast.Constant(False), [node], []), call, When.ALWAYS
        case ast.If(test=test) | ast.IfExp(test=test) if ast.unparse(test) != "TYPE_CHECKING":
            if not (isinstance(node, ast.If) and all(map(_is_logging, node.body))):
                yield test, ast.Constant(False), test, When.TRUE
        case ast.comprehension(ifs=tests):
            for test in tests:
                yield test, ast.Constant(True), test, When.FALSE


def _probe(number: int, when: str, value: Any) -> Any:
    if number not in met and (when == "always" or bool(value) == (when == "true")):
        met.add(number)
    return value


def _compare(number: int, ordering: str, left: Any, right: Any) -> Any:
    if number not in met:
        equal = left == right
        if equal.any() if hasattr(equal, "any") else equal:
            met.add(number)
    return _ORDERINGS[ordering](left, right)
