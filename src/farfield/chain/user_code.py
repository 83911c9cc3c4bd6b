"""Calling a user's function or shell command, and telling them what went wrong in it."""

import ast
import contextlib
import inspect
import logging
import os
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import threading
import traceback
from collections.abc import Callable, Collection, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from farfield.chain.entry import TRAINED
from farfield.errors import InputError, suggestion
from farfield.settings.parsing import parse

_BEFORE_A_PROGRAM = (";", "|", "&&", "||", "(")
_SYSTEM_FOLDERS = ("/usr/bin/", "/bin/", sys.prefix, sys.base_prefix)
_PACKAGE = f"{Path(__file__).parents[1]}/"

_log = logging.getLogger("farfield")

# Batches may run in several threads, and a user's code need not be written for that.
_one_at_a_time = threading.RLock()


def is_built_in(target: str) -> bool:
    return target.startswith("farfield.")


def load_target(target: str) -> Any:
    """The object that "module:name" or "file.py:name" names."""
    if is_built_in(target):
        return pkgutil.resolve_name(target)
    source, _, name = target.rpartition(":")
    if "" not in sys.path:
        sys.path.append("")  # a user's module may lie in the work folder
    try:
        return runpy.run_path(source)[name] if source.endswith(".py") else pkgutil.resolve_name(target)
    except Exception as error:
        raise InputError(f"{_users_line(error)}Could not load {target}: {type(error).__name__}: {error}") from None


def takes_samples_and_rate(function: Callable[..., Any]) -> bool:
    """Whether a function has two required positional arguments. With one, it takes an `Audio`."""
    parameters = list(inspect.signature(function).parameters.values())
    if len(parameters) < 2:
        return False
    second = parameters[1]
    return second.default is second.empty and second.kind != second.KEYWORD_ONLY and second.name != TRAINED


def keyword_parameters(function: Callable[..., Any], positional: int) -> dict[str, inspect.Parameter]:
    """Those after the first so many, by their names."""
    return dict(list(inspect.signature(function, eval_str=True).parameters.items())[positional:])


def option_values(given: Mapping[str, Any], known: Mapping[str, inspect.Parameter], place: str) -> dict[str, Any]:
    """Options from the configuration, as the types that a function's arguments want."""
    for key in given:
        if key not in known:
            raise InputError(f"{place}: {key}: unknown option. {suggestion(key, known)}")
    return {key: parse(_option_type(known[key]), value, place, key) for key, value in given.items()}


def _option_type(parameter: inspect.Parameter) -> Any:
    """An argument's annotation, or else the type of its default, or else float."""
    if parameter.annotation is not parameter.empty:
        return parameter.annotation
    return float if parameter.default is None or parameter.default is parameter.empty else type(parameter.default)


def trained_argument(function: Callable[..., Any], target: str, folder: str) -> dict[str, Path]:
    """What hands a function the folder of its training."""
    if TRAINED not in inspect.signature(function).parameters:
        raise InputError(
            f'{target} is trained, so give it an argument called "{TRAINED}" for the folder of its weights.'
        )
    return {TRAINED: Path(folder)}


def require_weights(folder: str) -> None:
    """Check the folder that the user has named in the place of a training."""
    if not Path(folder).is_dir():
        raise InputError(f"{TRAINED}: there is no folder {folder} to take weights from.")


def call_function(call: Callable[[], Any], name: str) -> Any:
    """The result of a call into a user's code. An exception becomes a message with its file and line."""
    try:
        with _one_at_a_time:
            return call()
    except Exception as error:
        raise InputError(f"{_users_line(error)}{name} failed: {type(error).__name__}: {error}") from None


def _users_line(error: Exception) -> str:
    """`file:line: ` of the last call that is in the user's own files or, for an installed step, of its first."""
    frames = traceback.extract_tb(error.__traceback__)
    standard = [frame for frame in frames if frame.filename.startswith(("<", _PACKAGE, sysconfig.get_path("stdlib")))]
    outside = [frame for frame in frames if frame not in standard]
    own = [frame for frame in outside if "site-packages" not in frame.filename and Path(frame.filename).is_file()]
    frame = own[-1] if own else outside[0] if outside else None
    return f"{frame.filename}:{frame.lineno}: " if frame else ""


def run_command(template: str, values: Mapping[str, str], name: str) -> bytes:
    """Run a shell command with each `{key}` replaced by its value as one quoted word. The result is its output.

    What it prints on standard error is shown if it fails, and otherwise goes to the job's log.
    """
    command = re.sub(r"\{(\w+)\}", lambda key: shlex.quote(values[key[1]]) if key[1] in values else key[0], template)
    with _one_at_a_time:
        result = subprocess.run(command, shell=True, capture_output=True, stdin=subprocess.DEVNULL)
    if result.returncode:
        message = result.stderr.decode(errors="replace").strip()
        raise InputError(f"The command of {name} failed with status {result.returncode}: {template}\n{message}")
    if result.stderr.strip():
        _log.info("%s: %s", name, result.stderr.decode(errors="replace").strip())
    return result.stdout


def function_files(target: str) -> list[Path]:
    """The source file of a user's function and the user's modules that it imports, so that an edit is noticed."""
    source = target.rpartition(":")[0]
    if source.endswith(".py"):
        return _with_imports([Path(source)])
    paths = [Path(*source.split(".")).with_suffix(".py")]
    with contextlib.suppress(ImportError, ValueError):
        spec = find_spec(source)
        if spec and spec.origin:
            paths.append(Path(spec.origin))
    return _with_imports([path for path in paths if path.is_file()])


def _with_imports(files: list[Path]) -> list[Path]:
    """The files, and the modules beside them or in the work folder that they import, directly or not."""
    found = list(files)
    for file in found:  # which grows on the way
        with contextlib.suppress(OSError, SyntaxError, ValueError):  # loading it will tell the user
            for name in imported_names(ast.parse(file.read_bytes())):
                stems = (folder.joinpath(*name.split(".")) for folder in (Path(), file.parent))
                paths = (path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py"))
                found += [path for path in dict.fromkeys(paths) if path.is_file() and path not in found]
    return found


def imported_names(tree: ast.Module) -> list[str]:
    """Every imported name that could be a module. `from a import b` gives both `a` and `a.b`."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = [node.module] if node.module else []
            names += [*start, *(".".join([*start, alias.name]) for alias in node.names)]
    return names


def command_files(command: str) -> list[Path]:
    """The files that a shell command names, so that an edit to one is noticed.

    A name may follow an equals sign, start with `~` or a variable, or be a program on the PATH that is not the
    system's. A file that the command's output is sent to is left out, since every run changes it.
    """
    lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    try:
        words = list(lexer)
    except ValueError:
        return []
    paths = []
    for before, word in zip([";", *words], words, strict=False):
        if ">" in before:
            continue
        program = shutil.which(word) if before in _BEFORE_A_PROGRAM else None
        if program and not program.startswith(_SYSTEM_FOLDERS):
            paths.append(Path(program))
        paths += named_files(word)
    return list(dict.fromkeys(paths))


def named_files(word: str) -> list[Path]:
    """The files that one argument stands for: itself, or its parts between equals signs, commas and colons."""
    names = dict.fromkeys([word, *re.split("[=,:]", word)])
    expanded = (os.path.expanduser(os.path.expandvars(name)) for name in names)  # noqa: PTH111
    return [Path(name) for name in expanded if os.path.isfile(name)]  # noqa: PTH113 (a Path fails on long text)


def require_known_placeholders(template: str, known: Collection[str], name: str) -> None:
    """Refuse a `{name}` that nothing fills. The shell's `${name}` and awk's blocks are none."""
    for key in re.findall(r"(?<!\$)\{([A-Za-z_]\w*)\}", template):
        if key not in known and key not in ("print", "next", "exit"):
            raise InputError(f"{name}: nothing fills {{{key}}} in the command: {template}")


def folder_files(folder: str) -> list[Path]:
    """The files of a folder of weights, without a job's own records."""
    paths = sorted(path for path in Path(folder).rglob("[!.]*") if path.is_file())
    return [path for path in paths if path.relative_to(folder).parts[0] not in ("log", "learn.json")]


def find_trained(owner: str, name: str) -> str:
    """The folder in which a recipe here has trained the `step` or `model` of this name."""
    found = sorted(path.parent for path in Path("exp").glob(f"*/trained/{owner}/{name}/learn.json"))
    if len(found) > 1:
        raise InputError(f"{name} was trained in {' and '.join(map(str, found))}. Name one: {name}@{TRAINED}=FOLDER")
    if not found:
        raise InputError(
            f"{name} has not been trained here. Train it with: farfield run exp/CORPUS/trained/{owner}/{name}"
        )
    return str(found[0])
