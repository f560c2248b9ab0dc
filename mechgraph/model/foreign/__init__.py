"""Other programs' mechanisms, as the tables of a model. What cannot be carried over goes in its notes."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mechgraph.errors import InputError
from mechgraph.model import files
from mechgraph.model.foreign import linkage, pmks, pylinkage, pyslvs

_PMKS_ROW = re.compile(r"^[^=#\n]*[, ](R|P|RP|G)[, ]+[-+.\d]|\bmech=", re.IGNORECASE | re.MULTILINE)


def read_any(source: str) -> Any:
    """The content of a model file, whichever program wrote it. A PMKS address is read as it stands."""
    if "mech=" in source and "?" in source:
        return pmks.read(source)
    path = files.locate(source)
    suffix = path.suffix.lower()
    if suffix == ".pyslvs" and path.read_bytes()[:1] == b"\x80":
        raise InputError("this is a pickle, which could run code, so it is not opened. Save it from Pyslvs as YAML.")
    text = files.read_text(path)
    if suffix == ".linkage2" or text.lstrip().startswith("<"):
        return linkage.read(text)
    if suffix == ".pyslvs" or re.match(r"\s*M\s*\[", text):
        return pyslvs.read(text)
    if suffix not in (".toml", ".json") and "links" not in text and _PMKS_ROW.search(text):
        return pmks.read(text)
    document = files.parse_document(text, Path(path))
    return pylinkage.read(document) if isinstance(document, Mapping) and "joints" in document else document
