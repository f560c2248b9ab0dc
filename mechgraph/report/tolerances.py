"""Tolerances as a JSON document, in words, and as a table and a picture."""

import numpy as np

from mechgraph.arithmetic import DEGREE, Array
from mechgraph.formats.writing import as_csv
from mechgraph.model.model import Model, topology_of
from mechgraph.report.documents import Document, shown_unit
from mechgraph.report.text import columns, heading, noted
from mechgraph.studies.tolerances import Tolerances, Widest

_BANDS = ("nominal", "worst_case", "root_sum_square", "low", "high")


def tolerances_document(model: Model, found: Tolerances, result: str, widest: Widest) -> Document:
    unit = DEGREE if topology_of(model).quantities(result)[0].is_angle else 1.0
    inputs = found.inputs.reshape(len(found.inputs), -1) / [shown_unit(model, name) for name in model.inputs]
    rows = [
        {"name": name, "nominal": found.dimensions[name], "limit": found.limits[name], "share": share}
        | {"sensitivity": (found.sensitivity[name] / unit).tolist()}
        for name, share in found.shares.items()
    ]
    bands = {band: (getattr(found, band) / unit).tolist() for band in _BANDS}
    peaks = {band: getattr(widest, band) and getattr(widest, band) / unit for band in ("worst_case", "root_sum_square")}
    summary = {"peaks": peaks, "jammed": found.jammed, "notes": widest.notes}
    return {"result": result, "inputs": inputs.tolist(), **bands, "dimensions": rows, **summary}


def _sizes(values: Array) -> Array:
    """At each input: a point's distance, or a number's size."""
    return np.linalg.norm(np.reshape(values, (len(values), -1)), axis=1)


def _widths(document: Document) -> dict[str, Array]:
    return {
        "worst case": _sizes(document["worst_case"]),
        "root sum square": _sizes(document["root_sum_square"]),
        "Monte Carlo": _sizes(np.subtract(document["high"], document["low"]) / 2),
    }


def tolerances_text(document: Document) -> list[str]:
    peaks = {name.replace("_", " "): width for name, width in document["peaks"].items()}
    peaks["Monte Carlo"] = _widths(document)["Monte Carlo"].max()
    if None in peaks.values():
        strays = "without bound"
    else:
        strays = "by up to " + ", ".join(f"±{width:.4g} {name}" for name, width in peaks.items())
    rows = [
        (row["name"], row["nominal"], row["limit"], _sizes(row["sensitivity"]).max(), f"{row['share']:.1%}")
        for row in document["dimensions"]
    ]
    return [
        f"{document['result']} strays {strays}.",
        f"{document['jammed']:.2%} of the parts jam. {rows[0][0]} matters most.",
        "",
        *columns([("dimension", "nominal", "±", "greatest sensitivity", "share"), *rows]),
        *noted(document["notes"]),
    ]


def tolerances_files(model: Model, document: Document) -> dict[str, bytes]:
    tables = {band.replace("_", " "): document[band] for band in _BANDS}
    tables |= {f"by {row['name']}": row["sensitivity"] for row in document["dimensions"]}
    cells = dict(zip((f"input {name}" for name in model.inputs), np.transpose(document["inputs"])))
    for name, values in tables.items():
        parts = np.reshape(values, (len(values), -1)).T
        cells |= {f"{name} {axis}" if len(parts) > 1 else name: part for axis, part in zip("xyz", parts)}
    rows = [dict(zip(cells, row)) for row in np.transpose([*cells.values()]).tolist()]
    return {"tolerances.csv": as_csv(rows).encode(), "tolerances.png": _picture(model, document)}


def _picture(model: Model, document: Document) -> bytes:
    from mechgraph.report.figure import page  # matplotlib is slow to import

    with page(f"{model.name}: tolerances of {document['result']}", 5) as (figure, image):
        bands, shares = figure.subplots(1, 2, width_ratios=(3, 2))
        for name, row in _widths(document).items():
            bands.plot(np.array(document["inputs"])[:, 0], row, label=name)
        bands.set(xlabel=heading(model, model.inputs[0]), ylabel="half width of the band", ylim=(0, None))
        bands.legend(frameon=False)
        rows = document["dimensions"][:12][::-1]
        shares.barh([row["name"] for row in rows], [100 * row["share"] for row in rows])
        shares.set_xlabel("share of the variance (%)")
    return image.getvalue()
