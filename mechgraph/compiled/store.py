"""Compiled kernels and the roots of start systems, kept on disk for later processes.

JAX's own cache saves compiling, but every run must still trace and lower each kernel to find its key, and that takes
longer than starting JAX. Here the key is the kernel's name and arguments. A store that cannot be used only costs time.
"""

import hashlib
import os
import pickle
import platform
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import jax
import jaxlib
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from mechgraph.errors import InputError
from mechgraph.saving import write_whole

Result = TypeVar("Result")
_MOST_FILES = 1000
_DIGEST = hashlib.sha256().digest_size


class Store:
    """Without a folder, it keeps only the executables of this process."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._loaded = folder, dict[Any, Any]()
        self._locks: dict[Any, threading.Lock] = {}
        self._build = _describe_build() if folder else ""

    @classmethod
    def open(cls, folder: Path) -> "Store":
        """The folder is used only if it is the user's alone, since what it holds is run as code."""
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
        except OSError:
            return cls(None)
        is_shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
        return cls(None if is_shared else folder)

    def executable(self, function: Any, static: Any, *arguments: Any) -> Callable[..., Any]:
        """A jitted function, compiled for these arguments. The first is static, and its `repr` says all about it."""
        leaves, tree = jax.tree.flatten(arguments)
        signature = function, static, tree, tuple((leaf.shape, leaf.dtype) for leaf in map(np.asarray, leaves))
        if (found := self._loaded.get(signature)) is None:
            with self._locks.setdefault(signature, threading.Lock()):  # another thread may be compiling the same
                if (found := self._loaded.get(signature)) is None:
                    found = self._loaded[signature] = self._fetched(signature, arguments)
        return found

    def _fetched(self, signature: Any, arguments: Any) -> Callable[..., Any]:
        function, static, *_ = signature
        if self._folder is None:
            return function.lower(static, *arguments).compile()
        path = self._path(self._folder, (function.__module__, function.__name__, *signature[1:]))
        if (found := _deserialised(self._read(path))) is None:
            found = function.lower(static, *arguments).compile()
            with suppress(ValueError, NotImplementedError):
                self._write(path, serialize(found))
        return found

    def result(self, key: Any, compute: Callable[[], Result]) -> Result:
        """What a slow and repeatable computation gives. The key's `repr` says all that it depends on."""
        if self._folder is None:
            return compute()
        if (found := self._read(path := self._path(self._folder, key))) is None:
            self._write(path, found := compute())
        return found

    def _path(self, folder: Path, key: Any) -> Path:
        return folder / f"{hashlib.sha256((self._build + repr(key)).encode()).hexdigest()}.kernel"

    def _read(self, path: Path) -> Any:
        with suppress(OSError):
            data = path.read_bytes()
            if hashlib.sha256(data[_DIGEST:]).digest() == data[:_DIGEST]:
                return pickle.loads(data[_DIGEST:])
        return None

    def _write(self, path: Path, value: Any) -> None:
        with suppress(OSError, InputError):
            data = pickle.dumps(value)
            write_whole(path, hashlib.sha256(data).digest() + data)
            for old in sorted(path.parent.glob("*.kernel"), key=os.path.getmtime)[:-_MOST_FILES]:
                old.unlink()


def current_store() -> Store:
    """That of `MECHGRAPH_CACHE`, or else one in the user's cache folder. An empty value means no folder."""
    return _store_at(os.environ.get("MECHGRAPH_CACHE"))


@cache
def _store_at(folder: str | None) -> Store:
    if folder is None:
        homes = {"win32": os.environ.get("LOCALAPPDATA"), "darwin": "~/Library/Caches"}
        home = os.environ.get("XDG_CACHE_HOME") or homes.get(sys.platform) or "~/.cache"
        folder = os.path.join(os.path.expanduser(home), "mechgraph")
    return Store.open(Path(folder)) if folder else Store(None)


def _deserialised(parts: Any) -> Any:
    if parts is None:
        return None
    code, arguments, results = parts
    if b"lapack" in code:  # JAX links to LAPACK while it lowers a call to it, and not when it loads one
        jax.jit(jax.lax.linalg.lu).lower(np.eye(2))
    try:
        return deserialize_and_load(code, arguments, results, execution_devices=jax.devices()[:1])
    except jax.errors.JaxRuntimeError:
        return None


def _describe_build() -> str:
    """All else that compiled code depends on: our source, the libraries, their settings and the processor."""
    source = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py"))))
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    processor = [platform.machine(), platform.node()]
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        processor = [next((line for line in lines if line.startswith(("flags", "Features"))), str(processor))]
    versions = sys.version, jax.__version__, jaxlib.__version__, np.__version__
    return repr((source.hexdigest(), versions, jax.default_backend(), settings, processor))
