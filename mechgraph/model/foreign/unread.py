"""Other programs' formats that are known but not read. Each is named, with a way round it."""

import re
from collections.abc import Mapping
from typing import Any

from mechgraph.errors import InputError

_AS_YAML = "Open it in the Pyslvs that wrote it, and save it as YAML, or copy its M[…] expression into a text file."
_SIGNATURES = {b"SQLite format 3\0": "an SQLite database", b"\x89HDF\r\n": "an HDF5 file"}
_PMKS_PLUS = re.compile(
    r"\A\s*+(?:[^\s?]*+\?)?(?:[\w,-]*+\.){4}[\w-]++,[\w-]++,\S++\s*\Z"  # settings and joints, with full stops between
    r"|\A\s*+(?:[^\s?]*+\?)?j=[^,\s]++,"  # an earlier form of the address
    r"|^id,x,y,links,|\A\S*pmksplus",  # and its table
    re.MULTILINE,
)


def refuse_bytes(data: bytes, suffix: str) -> None:
    if suffix == ".pyslvs" and data.startswith(b"\x80"):
        raise InputError("this is a pickle, which could run code, so it is not opened. Save it from Pyslvs as YAML.")
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"this is {kind}, as older versions of Pyslvs saved, and it is not read. {_AS_YAML}")


def refuse_text(text: str) -> None:
    if _PMKS_PLUS.search(text):
        raise InputError(
            "this is from PMKS+, whose format is not that of PMKS and is not read. "
            "Write its joints as rows of link,link,R,x,y, or as a model."
        )


def refuse_document(document: Mapping[str, Any]) -> None:
    if "links" in document:
        return
    if {"nodes", "edges"} <= document.keys() or {"instances", "connections"} <= document.keys():
        raise InputError(
            "this is a hypergraph of pylinkage, which has no dimensions. "
            "Make a mechanism of it there, and write that with mechanism_to_json."
        )
    if isinstance(document.get("joints", document.get("components")), list):
        raise InputError(
            "this lists joints and no links, as pylinkage's older JSON does, and it is not read. "
            "Write the mechanism with mechanism_to_json."
        )
