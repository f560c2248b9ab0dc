"""Compiled kernels kept on disk, for the command line.

JAX's own cache saves compiling, but every run must still trace and lower each kernel to find its key, and that takes
longer than starting JAX. Here the key is the kernel's name and arguments. A store that cannot be used only costs time.
"""

import hashlib
import os
import pickle
import platform
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from mechgraph.errors import InputError
from mechgraph.model.saving import write_whole

_MOST_FILES = 1000
_DIGEST = hashlib.sha256().digest_size


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder, self._loaded = folder, dict[str, Any]()
        self._build = _describe_build()

    @classmethod
    def open(cls, folder: Path) -> "Store | None":
        """None unless the folder is the user's alone, since what it holds is run as code."""
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
        except OSError:
            return None
        is_shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
        return None if is_shared else cls(folder)

    def run(self, function: Any, static: Any, *arguments: Any) -> Any:
        """Call a jitted function whose first argument is static, and has a `repr` that says all about it."""
        leaves, tree = jax.tree.flatten(arguments)
        key = repr(
            (function.__module__, function.__name__, static, tree, [(np.shape(x), np.asarray(x).dtype) for x in leaves])
        )
        if key not in self._loaded:
            path = self._folder / f"{hashlib.sha256((self._build + key).encode()).hexdigest()}.kernel"
            self._loaded[key] = self._read(path) or self._write(path, function.lower(static, *arguments).compile())
        return self._loaded[key](*arguments)

    def _read(self, path: Path) -> Any:
        with suppress(OSError, jax.errors.JaxRuntimeError):
            data = path.read_bytes()
            if hashlib.sha256(data[_DIGEST:]).digest() == data[:_DIGEST]:
                code, arguments, results = pickle.loads(data[_DIGEST:])
                if b"lapack" in code:  # JAX links to LAPACK while it lowers a call to it, and not when it loads one
                    jax.jit(jax.lax.linalg.lu).lower(np.eye(2))
                return deserialize_and_load(code, arguments, results, execution_devices=jax.devices()[:1])
        return None

    def _write(self, path: Path, compiled: Any) -> Any:
        with suppress(OSError, InputError, ValueError, NotImplementedError):
            data = pickle.dumps(serialize(compiled))
            write_whole(path, hashlib.sha256(data).digest() + data)
            for old in sorted(self._folder.glob("*.kernel"), key=os.path.getmtime)[:-_MOST_FILES]:
                old.unlink()
        return compiled


def _describe_build() -> str:
    """All else that compiled code depends on: our source, the libraries, their settings and the processor."""
    source = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py"))))
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    processor = [platform.machine(), platform.node()]
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        processor = [next((line for line in lines if line.startswith(("flags", "Features"))), str(processor))]
    versions = sys.version, jax.__version__, jaxlib.__version__, np.__version__
    return repr((source.hexdigest(), versions, jax.default_backend(), settings, processor))
