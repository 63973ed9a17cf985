"""Which earlier cells a cell needs: for each name that it reads, the last to bind or change it.

The first cell sets the page up, so all need it. The rule sees only the plain ways to change an
object, and tests/website/test_book_needs.py holds the book's cells to those. An edit may do
anything, so notebook.py takes none on trust.
"""

import ast
import dis
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType

#: An object, as the number of the cell that bound it and its name there.
Origin = tuple[int, str]


@dataclass
class Effects:
    """What running a cell does."""

    needs: set[int] = field(default_factory=set)  # earlier cells, and all that those need
    uses: set[Origin] = field(default_factory=set)
    changes: set[Origin] = field(default_factory=set)
    binds: set[str] = field(default_factory=set)


@dataclass
class Statement:
    """The global names in one statement of a cell."""

    node: ast.stmt
    reads: set[str] = field(default_factory=set)  # before it binds them
    binds: set[str] = field(default_factory=set)
    changes: set[str] = field(default_factory=set)
    on_call: set[str] = field(default_factory=set)  # what its functions read when they are called


@lru_cache(maxsize=32)
def analyse(sources: tuple[str, ...]) -> list[Effects]:
    """The effects of each cell. One that does not compile has none."""
    found: list[Effects] = []
    binder: dict[str, tuple[int, ast.stmt]] = {}
    last: dict[str, int] = {}  # The last cell to bind or change each name.
    on_call: dict[str, set[str]] = {}  # What the functions inside each object read.
    restless: set[str] = set()  # What a function changes, so that any use may change it.
    for cell, source in enumerate(sources):
        effects = Effects(needs={0})
        for statement in _statements(source):
            restless |= statement.changes & statement.on_call
            reads = _with_calls(statement.reads, on_call)
            held = statement.on_call.union(*(on_call.get(name, ()) for name in reads))
            for name in reads & binder.keys():
                maker, node = binder[name]
                effects.needs.add(last[name])
                effects.uses.add((maker, name))
                changed = name in statement.changes | restless or _makes_generator(node)
                if changed and not isinstance(node, ast.Import | ast.ImportFrom):
                    effects.changes.add((maker, name))
                    last[name] = cell
                    on_call[name] = held if name in statement.changes else on_call[name]
            for name in statement.binds:
                binder[name], last[name], on_call[name] = (cell, statement.node), cell, held
            effects.binds |= statement.binds
        effects.needs.discard(cell)
        effects.needs = effects.needs.union(*(found[earlier].needs for earlier in effects.needs))
        found.append(effects)
    return found


def _with_calls(names: set[str], on_call: dict[str, set[str]]) -> set[str]:
    """Whoever has a function may call it, and it then reads its globals as they are by then."""
    more = names.union(*(on_call.get(name, ()) for name in names))
    return names if more == names else _with_calls(more, on_call)


@lru_cache(maxsize=256)
def _statements(source: str) -> list[Statement]:
    try:
        return [_statement(node) for node in ast.parse(source).body]
    except (SyntaxError, ValueError):
        return []


def _statement(node: ast.stmt) -> Statement:
    found = Statement(node)
    for is_store, name, in_function in _names(compile(ast.Module([node], []), "<cell>", "exec")):
        if in_function:
            found.on_call.add(name)
            found.changes |= {name} if is_store else set()
        elif is_store:
            found.binds.add(name)
        elif name not in found.binds:
            found.reads.add(name)
    if not isinstance(node, ast.FunctionDef) or node.decorator_list:
        found.reads |= found.on_call - found.binds  # It may call its functions at once.
    for part in ast.walk(node):
        match part:
            case ast.If() | ast.While() | ast.Try() | ast.Match():  # It may leave a name as it was.
                names = (n for n in ast.walk(part) if isinstance(n, ast.Name))
                found.reads |= found.binds & {n.id for n in names if isinstance(n.ctx, ast.Store)}
            case (
                ast.AugAssign(target)
                | ast.Subscript(target, ctx=ast.Store() | ast.Del())
                | ast.Attribute(target, ctx=ast.Store() | ast.Del())
                | ast.Expr(ast.Call(ast.Attribute(target)))
            ):
                while isinstance(target, ast.Subscript | ast.Attribute):
                    target = target.value
                found.changes |= {getattr(target, "id", "")} & (found.reads | found.on_call)
    return found


def _names(code: CodeType, in_function: bool = False) -> Iterator[tuple[bool, str, bool]]:
    """Each use of a global, in order. The compiler has already told globals from locals."""
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_NAME", "LOAD_GLOBAL", "DELETE_NAME"):
            yield False, step.argval, in_function
        at_top = step.opname in ("STORE_NAME", "DELETE_NAME") and not in_function
        if at_top or step.opname == "STORE_GLOBAL":
            yield True, step.argval, in_function
        if isinstance(step.argval, CodeType):
            is_comprehension = step.argval.co_name.endswith("comp>")  # Python 3.11 makes it one.
            yield from _names(step.argval, in_function or not is_comprehension)


def _makes_generator(node: ast.stmt) -> bool:
    """Whether it is `rng = default_rng(...)`. To read such a name is to change it."""
    value = getattr(node, "value", None)
    return isinstance(value, ast.Call) and ast.unparse(value.func).endswith("default_rng")
