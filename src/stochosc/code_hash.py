"""A hash of a module and of all in the package that it imports, without running any of it.

Comments, docstrings and formatting do not count, and neither does the version of Python.
"""

import ast
import json
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from stochosc.files import PACKAGE, digest
from stochosc.store import stored_text

_ROOT = PACKAGE.name
_NOT_CODE = ("ctx", "kind", "type_comment", "type_ignores")
_GENERATED_IMPORT = re.compile(
    rf"^ *(?:from|import) ({_ROOT}[\w.]*)(?: import \(?([\w, ]+))?", re.M
)


@cache
def code_digest(*modules: str) -> str:
    """`modules` are dotted names, such as `__name__`."""
    return digest([_outline(module)[0] for module in sorted(reached_from(*modules))])


def reached_from(*modules: str) -> set[str]:
    reached: set[str] = set()
    waiting = set(modules)
    while waiting:
        reached |= waiting
        waiting = {name for module in waiting for name in imported_by(module)} - reached
    return reached


@cache
def imported_by(module: str) -> set[str]:
    """The package's modules that this one imports, at its top, inside a function, or in
    the text of code that it generates."""
    return _modules_among(_outline(module)[1])


def imported_in(source: str) -> set[str]:
    """The same for generated source."""
    return _modules_among(list(_names_in_text(source)))


def _modules_among(names: list[str]) -> set[str]:
    # The package's own __init__ holds the version and the public names, and computes nothing.
    return {name for name in names if name.startswith(f"{_ROOT}.") and _file(name)}


@cache
def _file(module: str) -> Path | None:
    *folders, name = module.split(".")[1:]
    folder = PACKAGE.joinpath(*folders)
    if (listed := _listing(folder)) and f"{name}.py" in listed:
        return folder / f"{name}.py"
    return folder / name / "__init__.py" if name in listed and (folder / name).is_dir() else None


@cache
def _listing(folder: Path) -> set[str]:
    """Unlike `exists`, this tells the class Model from model.py on every file system."""
    return {path.name for path in folder.iterdir()} if folder.is_dir() else set()


@cache
def _outline(module: str) -> tuple[str, list[str]]:
    """Its own hash, and the names that it imports. Stored, since parsing would slow every job."""
    if (file := _file(module)) is None:
        raise ModuleNotFoundError(f"{_ROOT} has no module {module}")
    text = file.read_text(encoding="utf-8")

    def generate() -> str:
        tree = ast.parse(text)
        return json.dumps([digest(_essence(tree)), list(_imported_names(tree))])

    own, names = json.loads(stored_text(f"{digest(text, _own_text())}.outline", generate))
    return own, names


@cache
def _own_text() -> str:
    return Path(__file__).read_text(encoding="utf-8")


def _imported_names(node: ast.AST) -> Iterator[str]:
    """Both `a` and `a.b` for `from a import b`, since b may be a module."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        if node.level:
            raise ImportError("the code hash cannot follow a relative import; spell it out.")
        yield str(node.module)
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield from _names_in_text(node.value)
    elif not _is_docstring(node):
        unused = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
        for child in getattr(node, "orelse", []) if unused else ast.iter_child_nodes(node):
            yield from _imported_names(child)


def _names_in_text(source: str) -> Iterator[str]:
    for module, names in _GENERATED_IMPORT.findall(source):
        yield module
        yield from (f"{module}.{name}" for name in re.findall(r"\w+", names))


def _essence(node: Any) -> Any:
    """The tree as plain data. `ast.dump` differs between versions of Python."""
    if isinstance(node, list):
        return [_essence(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):  # some versions pad an f-string with empty parts
        return ["f", _essence([part for part in node.values if getattr(part, "value", 1) != ""])]
    if not isinstance(node, ast.AST):
        return node
    fields = sorted((key, value) for key, value in ast.iter_fields(node) if key not in _NOT_CODE)
    parts = {key: _essence(value) for key, value in fields}
    return [type(node).__name__, {k: part for k, part in parts.items() if part not in (None, [])}]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
