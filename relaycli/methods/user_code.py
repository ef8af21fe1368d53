"""Finding and calling a user's function: in a file that the caller names, in an installed package, or given outright.

Nothing here is reached by a name from a record or a site file.
"""

import functools
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal

from relaycli.errors import RelayError, UsageError

Kind = Literal["estimators", "detectors", "elements"]  # the groups of entry points, after "relaycli."

_VERBS = {"estimators": "estimate", "detectors": "detect", "elements": "operate"}  # an object's method


class UserCodeError(RelayError):
    """A user's code raised, or broke its contract."""


@dataclass(frozen=True, eq=False)
class UserCode:
    """`owner` is the function or the object, and holds any attributes that describe it."""

    name: str
    kind: Kind
    owner: Any
    is_named: bool = False  # so another process can find it again

    def __reduce__(self) -> tuple[Any, ...]:
        return (find, (self.name, self.kind)) if self.is_named else (UserCode, (self.name, self.kind, self.owner))

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(self.owner, _VERBS[self.kind], self.owner)

    @property
    def purpose(self) -> str:
        text = None if isinstance(self.owner, functools.partial) else inspect.getdoc(self.owner)
        return text.splitlines()[0] if text else "A user's own"

    def defaults(self, positional: int) -> dict[str, Any]:
        """Its parameters after the first few, which we fill. One with no default has `inspect.Parameter.empty`."""
        try:
            parameters = list(inspect.signature(self.function).parameters.values())[positional:]
        except (TypeError, ValueError):  # compiled code may have no signature
            return {}
        return {
            each.name: each.default for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        }

    def __call__(self, *arguments: Any, **settings: Any) -> Any:
        with _guarded(self.name, *self._place()):
            return self.function(*arguments, **settings)

    def broke(self, how: str) -> UserCodeError:
        return UserCodeError(f"{_at(*self._place())}{self.name} {how}")

    def _place(self) -> tuple[str, int]:
        function = self.function
        function = inspect.unwrap(function.func if isinstance(function, functools.partial) else function)
        code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else ("", 0)


def names_a_file(name: str) -> bool:
    return name.endswith(".py") or name.rpartition(":")[0].endswith(".py")


def find(given: Any, kind: Kind) -> UserCode | None:
    """From `FILE.py:NAME`, an entry point's name, a function or an object. None for a name that is nobody's."""
    if not isinstance(given, str):
        named = given.func if isinstance(given, functools.partial) else given
        name = getattr(given, "name", None) or getattr(named, "__name__", type(named).__name__)
        return _callable(UserCode(str(name), kind, given))
    if names_a_file(given):
        return _callable(UserCode(given, kind, _in_file(given, _VERBS[kind]), is_named=True))
    if entry := installed(kind).get(given):
        with _guarded(f"loading {given} ({entry.value})", "", 0):
            owner = entry.load()
        return _callable(UserCode(given, kind, owner, is_named=True))
    return None


def installed(kind: Kind) -> dict[str, Any]:
    """The entry points by name, none of them loaded. This reads every package's metadata, so ask only at need."""
    from importlib.metadata import entry_points

    return {each.name: each for each in sorted(entry_points(group=f"relaycli.{kind}"), key=lambda each: each.name)}


def _callable(code: UserCode) -> UserCode:
    if isinstance(code.owner, type):
        raise UsageError(f"{code.name} is a class; give an instance of it")
    if not callable(code.function):
        raise UsageError(f"{code.name} is not a function, nor an object with a method `{_VERBS[code.kind]}`")
    return code


def _in_file(spec: str, usual_name: str) -> Any:
    path, _, name = (spec, "", "") if spec.endswith(".py") else spec.rpartition(":")
    if not name:
        raise UsageError(f"{spec}: name the function too, as in {path}:{usual_name}")
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        raise UsageError(f"{path}: cannot be read ({error.strerror}); give the path of your Python file") from None
    module = _module(path, os.path.abspath(path), source)
    if not hasattr(module, name):
        own = [key for key, each in vars(module).items() if getattr(each, "__module__", None) == module.__name__]
        raise UsageError(f"{path} defines no {name!r}; it has {', '.join(own) or 'no function'}")
    return getattr(module, name)


@functools.cache
def _module(path: str, whole_path: str, source: bytes) -> ModuleType:
    """Run once for each text of the file, under a name that displaces no other module."""
    module = ModuleType(f"relaycli_user_{len(sys.modules)}")
    module.__file__, sys.modules[module.__name__] = whole_path, module
    if (folder := os.path.dirname(whole_path)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it; last, so that they hide none of ours
    with _guarded("loading it", path, 0):
        exec(compile(source, path, "exec"), vars(module))
    return module


@contextmanager
def _guarded(what: str, file: str, line: int) -> Iterator[None]:
    """What the code prints must not land among the rows."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        frames = [(each.filename, each.lineno or 0) for each in traceback.extract_tb(error.__traceback__)]
        text = " ".join(str(error).split())
        if isinstance(error, SyntaxError) and error.filename:
            (file, line), text = (error.filename, error.lineno or 0), error.msg
        elif own := [each for each in frames if each[0] == file or (not file and _is_users(each[0]))]:
            file, line = own[-1]
        cause = ": ".join(filter(None, [type(error).__name__, text[:300]]))
        raise UserCodeError(f"{_at(file, line)}{what} raised {cause}") from error


def _is_users(file: str) -> bool:
    return file != __file__ and not file.startswith("<") and "importlib" not in file and "contextlib" not in file


def _at(file: str, line: int) -> str:
    return f"{file}, line {line}: " if file and line else f"{file}: " if file else ""
