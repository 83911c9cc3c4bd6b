"""Hashes of files and of code, remembered for as long as the files stay untouched."""

import ast
import contextlib
import hashlib
import json
import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from farfield.io import atomic

PACKAGE = Path(__file__).resolve().parents[1]
_SETTLED_NS = 50_000_000  # a file this new could change again within the clock's tick


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:20]


def file_sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:20]


class Fingerprints:
    def __init__(self, store: Path | None = None) -> None:
        self._store, self._changed = store, False
        self._known: dict[str, list[Any]] = {}
        self._modules: dict[str, tuple[str, list[str]]] = {}
        if store is not None:
            with contextlib.suppress(OSError, ValueError):
                self._known = json.loads(store.read_bytes())

    def save(self) -> None:
        if self._store is not None and self._changed:
            with contextlib.suppress(OSError):
                atomic.write_bytes(self._store, json.dumps(self._known).encode())
            self._changed = False

    def _remembered(self, key: str, path: Path, compute: Callable[[Path], Any]) -> Any:
        status = os.stat(path)  # noqa: PTH116
        # The change time tells of an edit even where the modification time was put back.
        state = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        if self._known.get(key, [None])[0] == state:
            return self._known[key][1]
        value = compute(path)
        if time.time_ns() - status.st_ctime_ns > _SETTLED_NS:
            self._known[key], self._changed = [state, value], True
        return value

    def file(self, path: Path) -> str:
        return str(self._remembered(str(path), path, file_sha256)) if path.is_file() else "missing"

    def files(self, paths: Iterable[Path]) -> str:
        """The order counts, so that two files which swap places are noticed. The folders may move."""
        return digest([(path.name, self.file(path)) for path in paths])

    def code(self, modules: Iterable[str]) -> str:
        """A hash of modules and all of farfield that they import. Comments and layout do not count."""
        hashes, waiting = {}, list(modules)
        while waiting:
            module = waiting.pop()
            if module not in hashes:
                hashes[module], imports = self._module(module)
                waiting += imports
        return digest(sorted(filter(None, hashes.values())))

    def _module(self, module: str) -> tuple[str, list[str]]:
        """A module's hash and its imports. The report's templates count as the code of its page."""
        if module not in self._modules:
            path = PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
            if not module.startswith("farfield.") or not path.is_file():
                self._modules[module] = "", []
            else:
                code, imports = self._remembered(f"module:{path}", path, _analysed)
                templates = sorted(path.parent.glob("templates/*")) if path.stem == "page" else []
                self._modules[module] = digest(code, self.files(templates)) if templates else code, imports
        return self._modules[module]


def _analysed(path: Path) -> tuple[str, list[str]]:
    """The hash of a module's code without its docstrings, and the names that it may import."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            node.body = [ast.Pass()]  # what only annotations need does not run
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            imports += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return digest(ast.dump(tree)), [name for name in imports if name.startswith("farfield.")]
