"""Designs, families and dyads as JSON documents, and those in words."""

from collections.abc import Sequence

import numpy as np

from mechgraph.arithmetic import DEGREE, Array
from mechgraph.errors import counted, listed
from mechgraph.methods.burmester import Dyads
from mechgraph.report.documents import Document
from mechgraph.report.tables import Row
from mechgraph.report.text import columns, noted
from mechgraph.synthesis.balance import Balance
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.designs import Designs, is_front
from mechgraph.synthesis.families import Family
from mechgraph.wording import figure, length

_LISTED = 24


def designs_document(designs: Designs, files: Sequence[object]) -> Document:
    entries = [{"file": str(file)} | design_document(design) for design, file in zip(designs, files)]
    extras: Document = {}
    if designs[0].task is None:
        extras = {"complexity": complexity(designs), "interrupted": designs.interrupted, "front": is_front(designs)}
    roots = designs.roots and designs.roots._asdict()
    return {
        "designs": entries,
        "method": designs.method,
        "complete": designs.complete,
        "roots": roots,
        "notes": [*designs.notes],
    } | extras


def complexity(designs: Designs) -> list[Document]:
    """The best fitted design of each model, simplest first."""
    best = {design.model.name: (number, design) for number, design in reversed(list(enumerate(designs, 1)))}
    rows = [{"name": n, "links": len(d.model.links), "error": d.error, "design": k} for n, (k, d) in best.items()]
    return sorted(rows, key=lambda row: (row["links"], row["design"]))


def design_document(design: Design) -> Document:
    return {
        "name": design.model.name,
        "defects": list(design.defects),
        "reasons": design.reasons,
        "links": len(design.model.links),
        "error": design.error if design.error is not None or design.errors is None else float(design.errors.max()),
        "errors": None if design.errors is None else design.errors.tolist(),
        "miss": _finite(design.miss, DEGREE if design.miss == design.angle_miss else 1.0),
        "angle_miss": _finite(design.angle_miss, DEGREE),
        "material": design.material,
        "structural_error": design.structural_error,
        "turns_fully": bool(design.turns_fully),
        "transmission_angle": design.transmission_angle / DEGREE,
        "link_ratio": design.link_ratio,
        "values": {name: float(value) for name, value in design.values.items()},
        "notes": list(design.notes),
    }


def _finite(value: float | None, unit: float) -> float | None:
    return None if value is None or not np.isfinite(value) else value / unit


def miss_text(entry: Document, units: str | None) -> str:
    """Such as '0.05 mm' or '0.05 mm, 0.3°', from a design's document."""
    distance, angle = entry["miss"], entry["angle_miss"]
    parts = [] if distance in (None, angle) else [length(distance, units, 3)]
    return ", ".join(parts + ([] if angle is None else [f"{angle:.3g}°"]))


def design_rows(document: Document) -> list[Row]:
    plain = (
        "links",
        "error",
        "miss",
        "material",
        "structural_error",
        "turns_fully",
        "transmission_angle",
        "link_ratio",
    )
    return [
        {"file": entry["file"], "name": entry["name"], "defects": " ".join(entry["defects"])}
        | {key.replace("_", " "): entry[key] for key in plain}
        | {"reasons": " ".join(entry["reasons"].values()), **entry["values"]}
        for entry in document["designs"]
    ]


def designs_text(document: Document, units: str | None = None) -> list[str]:
    entries = document["designs"]
    sound, extent = (
        sum(not entry["defects"] for entry in entries),
        "These are all" if document["complete"] else "There may be others",
    )
    lines = [f"{counted(len(entries), 'design')} by {document['method']}, {sound or 'none'} sound. {extent}.", ""]
    most = len(entries) if document.get("front") else _LISTED
    table = [
        {
            "design": str(number),
            "name": entry["name"],
            "error": ""
            if entry["error"] is None
            else format(entry["error"], ".6g" if "complexity" in document else ".0e"),
            "miss": miss_text(entry, units) if "complexity" in document else "",
            "material": length(entry["material"], units, 4) if document.get("front") else "",
            "between": "" if entry["structural_error"] is None else f"{entry['structural_error']:.3g}",
            "input": "turns" if entry["turns_fully"] else "rocks",
            "transmission": f"{entry['transmission_angle']:.1f}°",
            "link ratio": f"{entry['link_ratio']:.3g}",
            "defects": next((f"{listed(entry['defects'])}: {why}" for why in entry["reasons"].values()), "none"),
        }
        for number, entry in enumerate(entries[:most], 1)
    ]
    shown = [key for key in table[0] if len({row[key] for row in table} - {""}) > (key == "name")]
    lines += columns([shown, *([row[key] for key in shown] for row in table)])
    if len(entries) > most:
        lines.append(f"  … and {len(entries) - most} more")
    if len(rows := document.get("complexity", [])) > 1 and not document["front"]:
        cells = [(row["name"], str(row["links"]), f"{row['error']:.6g}", str(row["design"])) for row in rows]
        lines += ["", "Error against complexity", *columns([("model", "links", "error", "design"), *cells])]
    if values := entries[0]["values"]:
        lines += ["", "Design 1: " + ", ".join(f"{name} = {figure(value)}" for name, value in values.items())]
    return lines + noted(document["notes"])


def family_columns(family: Family) -> dict[str, Array]:
    """Orientations are continuous within each piece."""
    table = {family.parameter: family.values, "piece": family.pieces}
    for name, (x, y) in ((name, vector.T) for name, vector in family.vectors.items()):
        pieces = np.split(np.arctan2(y, x), np.flatnonzero(np.diff(family.pieces)) + 1)
        angles = np.concatenate([np.unwrap(piece) for piece in pieces])
        table |= {f"{name} length": np.hypot(x, y), f"{name} angle": angles / DEGREE}
    return table | family.unknown


def family_document(family: Family) -> Document:
    return {
        "parameter": family.parameter,
        "family": {name: column.tolist() for name, column in family_columns(family).items()},
        "folds": list(family.folds),
        "notes": list(family.notes),
    }


def family_text(family: Family) -> list[str]:
    pieces = [family.values[family.pieces == piece] for piece in np.unique(family.pieces)]
    ranges = listed(f"from {figure(piece.min())} to {figure(piece.max())}" for piece in pieces)
    folds = f"It folds back at {listed(map(figure, family.folds))}." if family.folds else "It has no fold."
    return [f"The family has {len(family)} members, with {family.parameter} {ranges}. {folds}", *noted(family.notes)]


def dyads_document(dyads: Dyads) -> Document:
    rows = zip(dyads.kinds, dyads.pivots.tolist(), dyads.pins.tolist(), dyads.directions.tolist())
    entries = [dict(zip(("kind", "pivot", "pin", "direction"), row)) for row in rows]
    return {"dyads": entries, "complete": dyads.complete, "notes": list(dyads.notes)}


def dyads_text(dyads: Dyads) -> list[str]:
    angles = np.arctan2(*dyads.directions.T[::-1]) / DEGREE
    rows = [(kind, *row) for kind, row in zip(dyads.kinds, np.c_[dyads.pivots, dyads.pins, angles])]
    table = columns([("kind", "pivot x", "pivot y", "pin x", "pin y", "direction (°)"), *rows])
    return [counted(len(rows), "real dyad"), *(table if rows else []), *noted(dyads.notes)]


def balance_text(balance: Balance) -> list[str]:
    lines = [f"The task is over-determined by {balance.surplus}."] if balance.surplus else []
    if balance.free:
        lines.append(f"The task is under-determined by {balance.free}.")
    if balance.unknown:
        lines.append(f"The choices would move {listed(balance.unknown)}.")
    if balance.positions:
        lines.append(f"Nothing fixes the pose at position {listed(map(str, balance.positions))}.")
    return lines or ["The task is determined: its conditions match its unknowns."]
