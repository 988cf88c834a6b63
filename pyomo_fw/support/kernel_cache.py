"""Compiled kernels on disk: one file for each kernel and signature, named by its fingerprint.

numba's own cache would not do. It writes into the package, where pip leaves its files behind, and it looks for changes
in the kernel's own file only.
"""

import hashlib
import os
import pickle
import pkgutil
import subprocess
import sys
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from pyomo_fw.support.fingerprint import fingerprint
from pyomo_fw.support.records import PLAIN_TYPES
from pyomo_fw.support.threads import available_cores

MOST_BYTES = 100_000_000  # in the folder; past that, the kernels that have gone unused the longest are removed
SUFFIX = ".kernel"
MOST_WAIT = 60.0  # seconds, for a kernel that another process compiles
LOOK_SECONDS = 0.02  # between two looks for it
_COMPILE = "import sys; from pyomo_fw.support.kernel_cache import compile_named; compile_named(sys.argv[1:])"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """Takes the place of one dispatcher's cache. Whatever goes wrong with it, the kernel is compiled instead."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        self.helper: subprocess.Popen[bytes] | None = None
        self.has_asked = False

    def is_missing(self) -> bool:
        """For the types of the kernel's annotations."""
        if self.dispatcher.overloads:
            return False
        return not self._path(annotated_types(self.dispatcher.py_func), self.dispatcher.targetctx.codegen()).exists()

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # all that a kernel needs of `context.refresh`, which imports the whole compiler
        with suppress(Exception):
            path = self._path(signature, context.codegen())
            patience = time.monotonic() + MOST_WAIT
            while self.helper and self.helper.poll() is None and not path.exists() and time.monotonic() < patience:
                time.sleep(LOOK_SECONDS)
            contents = path.read_bytes()
            checksum = contents[:_CHECKSUM_BYTES]
            payload = contents[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, payload):  # damaged machine code would crash, or worse
                with suppress(OSError):  # a read-only cache still serves
                    os.utime(path)
                return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        with suppress(Exception):
            path = self._path(signature, result.codegen)
            payload = dumps(result._reduce())
            _write(path, _checksum(path, payload) + payload)
            _evict(path.parent)

    def _path(self, signature: Any, codegen: Any) -> Path:
        digest = fingerprint(self.dispatcher, signature, codegen.magic_tuple())  # the last names the processor
        return cache_folder() / f"{self.dispatcher.__name__}-{digest[:32]}{SUFFIX}"


def fill_in_the_background(kernels: Sequence[Any]) -> None:
    """Have another process compile those that are missing, in this order, while this one compiles the rest."""
    caches = [each._cache for each in kernels if not each._cache.has_asked]
    for cache in caches:
        cache.has_asked = True
    if not caches or available_cores() < 2 or getattr(sys, "frozen", False):
        return
    with suppress(Exception):
        if caches := [cache for cache in caches if cache.is_missing()]:
            names = [f"{cache.dispatcher.py_func.__module__}:{cache.dispatcher.__name__}" for cache in caches]
            settings = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": str(cache_folder().parent)}
            silence: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            helper = subprocess.Popen([sys.executable, "-c", _COMPILE, *names], env=os.environ | settings, **silence)
            for cache in caches:
                cache.helper = helper


def compile_named(names: Sequence[str]) -> None:
    for kernel in map(pkgutil.resolve_name, names):
        kernel.compile(annotated_types(kernel.py_func))


def annotated_types(function: Any) -> tuple[Any, ...]:
    """Of its arguments, which are numbers, arrays and records. Its module must keep annotations as text, since
    `Vector` and `Matrix` are one type to Python."""
    names = [annotation for argument, annotation in function.__annotations__.items() if argument != "return"]
    return tuple(PLAIN_TYPES.get(name) or function.__globals__[name]._numba_type_ for name in names)


def cache_folder() -> Path:
    """Its name cannot be imported, so it shadows nothing wherever it lies."""
    if chosen := numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME"):
        root = Path(chosen)
    elif sys.platform == "win32":
        root = Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    else:
        root = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return root / "pyomo-fw"


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def _write(path: Path, contents: bytes) -> None:
    """Other processes see the whole file or none. A draft that a killed process leaves is evicted like any kernel."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"draft-{uuid.uuid4().hex}{SUFFIX}")
    try:
        draft.write_bytes(contents)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _evict(folder: Path) -> None:
    files = {}
    for path in folder.glob(f"*{SUFFIX}"):
        with suppress(OSError):  # another process may be evicting too
            files[path] = path.stat()
    total = 0
    for path in sorted(files, key=lambda path: files[path].st_mtime, reverse=True):
        total += files[path].st_size
        if total > MOST_BYTES:
            with suppress(OSError):
                path.unlink()
