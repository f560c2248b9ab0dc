"""Writing files whole or not at all, and never over a user's own unasked."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from mechgraph.errors import InputError

_RECORD = ".mechgraph"


def require_new(path: Path, remedy: str = "remove it") -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Choose another name, or {remedy}.")


def write_whole(path: Path, data: bytes) -> None:
    with replacing(path) as write:
        write(data)


@contextmanager
def replacing(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Gives a function to write with. What was there stays untouched until all is written."""
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{uuid.uuid4().hex}.partial"

    def write(data: bytes) -> None:
        file.write(data)
        file.flush()  # so that a full disk shows before any file of a set is in place

    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a file. Choose another name.")
        try:
            with partial.open("wb") as file:
                yield write
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from None


def write_folder(folder: Path, contents: Mapping[str, bytes], renews: bool = True) -> list[Path]:
    """Write all of these files or none. If a name is taken, they go in a new folder inside.

    With `renews`, a file gives way if an earlier call wrote it and nobody has changed it since.
    """
    for number in count(1):
        place = folder / f"run_{number}" if number > 1 else folder
        ours = _unchanged(place) if renews else {}
        if all(name in ours or not os.path.lexists(place / name) for name in contents):
            break
    try:
        for inner in {(place / name).parent for name in contents}:
            inner.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {place}: {error.strerror}. Choose another place.") from None
    record = ours | {name: hashlib.sha256(data).hexdigest() for name, data in contents.items()}
    with ExitStack() as stack:
        for name, data in {**contents, **({_RECORD: json.dumps(record).encode()} if renews else {})}.items():
            stack.enter_context(replacing(place / name))(data)
    return [place / name for name in contents]


def _unchanged(folder: Path) -> dict[str, str]:
    found = {}
    with suppress(OSError, ValueError, AttributeError):
        for name, digest in json.loads((folder / _RECORD).read_bytes()).items():
            with suppress(OSError), (folder / Path(name).name).open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() == digest:
                    found[name] = digest
    return found
