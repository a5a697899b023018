"""A user's model kept as text, with the helper files beside it, so that it reaches a worker that lacks them."""

import ast
import builtins
import functools
import importlib.util
import inspect
import sys
import threading
import traceback
import types
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

from pfa._errors import InputError, suggest

Helper = tuple[str, str, bytes]  # a module's dotted name, its path and its text
_lock = threading.RLock()


def describe(error: BaseException, path: str | None) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    return f"{type(error).__name__}: {error}" + (f" (line {lines[-1]})" if lines else "")


def _imported(source: bytes) -> Iterator[str]:
    """The top-level names that a file imports, inside its functions too."""
    with suppress(SyntaxError, ValueError):  # loading it says where
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from [node.module.partition(".")[0]] if node.module else (alias.name for alias in node.names)


def _beside(folder: Path, name: str) -> list[Path]:
    """As for a script: a package, else a module, else a plain folder unless something installed has its name."""
    if name in sys.stdlib_module_names or name == "pfa":
        return []
    if not (folder / name / "__init__.py").is_file():
        if (folder / f"{name}.py").is_file():
            return [folder / f"{name}.py"]
        if not (folder / name).is_dir() or ((spec := importlib.util.find_spec(name)) and spec.origin):
            return []
    return sorted((folder / name).rglob("*.py"))


class _Importer:
    """Serves one model's helpers as its own submodules, so that two models' helpers of one name never meet."""

    def __init__(self, package: str, helpers: tuple[Helper, ...]) -> None:
        self.package = package
        self.files = {f"{package}.{name}": (path, source) for name, path, source in helpers}
        self.tops = {name.partition(".")[0] for name, _, _ in helpers}
        self.builtins = vars(builtins) | {"__import__": self._import}

    def _import(self, name: str, scope: Any = None, local: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        if level or (top := name.partition(".")[0]) not in self.tops:
            return __import__(name, scope, local, fromlist, level)
        found = __import__(f"{self.package}.{name}", scope, local, fromlist)
        return found if fromlist else sys.modules[f"{self.package}.{top}"]

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        parent = name.startswith(f"{self.package}.") and any(other.startswith(f"{name}.") for other in self.files)
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if parent or name in self.files else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: types.ModuleType) -> None:
        if module.__name__ in self.files:
            self.run(module, *self.files[module.__name__])

    def run(self, module: types.ModuleType, path: str, source: bytes) -> None:
        vars(module).update(__file__=path, __builtins__=self.builtins if self.files else builtins)
        exec(compile(source, path, "exec"), vars(module))


@functools.lru_cache(maxsize=16)
def _module(path: str, source: bytes, helpers: tuple[Helper, ...]) -> types.ModuleType:
    module = types.ModuleType(f"pfa_user_model_{abs(hash((path, source, helpers)))}")
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    importer = _Importer(module.__name__, helpers)
    if helpers:
        module.__path__, module.__package__ = [], module.__name__
        sys.meta_path.append(importer)
    try:
        importer.run(module, path, source)
    except (Exception, SystemExit) as error:
        raise InputError(f"it cannot be loaded: {describe(error, path)}", "Mend the file", path) from error
    return module


@dataclass(frozen=True)
class SourceFunction:
    path: str
    source: bytes  # Python decodes it, by its own rules
    name: str
    helpers: tuple[Helper, ...] = ()

    @classmethod
    def of(cls, path: Path, name: str, read: Callable[[Path], bytes]) -> "SourceFunction":
        source, found = read(path), {}
        waiting, seen = list(_imported(source)), set()
        while waiting:
            if (top := waiting.pop()) not in seen:
                seen.add(top)
                for file in _beside(path.parent, top):
                    dotted = ".".join(file.relative_to(path.parent).with_suffix("").parts).removesuffix(".__init__")
                    found[dotted] = (dotted, str(file), read(file))
                    waiting += _imported(found[dotted][2])
        return cls(str(path), source, name, tuple(sorted(found.values())))

    def load(self) -> Callable[..., Any]:
        with _lock:
            members = vars(_module(self.path, self.source, self.helpers))
        if not callable(members.get(self.name)):
            functions = [name for name, member in members.items() if inspect.isfunction(member)]
            remedy = suggest(self.name, functions) if functions else "Define it"
            raise InputError(f"there is no function '{self.name}'", remedy, self.path)
        return members[self.name]
