"""Pages that stand alone: one file each, with its style, script and data inside, and no request to anywhere."""

import html
import json
import re
from collections.abc import Sequence
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Annotated, Any

import numpy as np

from mechgraph.arithmetic import Array, as_pairs
from mechgraph.model.model import topology_of
from mechgraph.report import tracks
from mechgraph.report.designs import designs_document, miss_text
from mechgraph.report.documents import Document
from mechgraph.synthesis.designs import Designs, guides_of
from mechgraph.synthesis.measuring import given_places

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"
_LINKAGE = re.compile(r"(?m)^import [^;]*;\n|^export ")
_SHOWN, _FRAMES = 64, 60


def page(
    title: str,
    scripts: Sequence[str | Traversable],
    data: Document,
    is_served: bool = False,
    style: Traversable | None = None,
    in_space: bool = False,
) -> str:
    """The data is JSON with no '<' in it, and the scripts put every name in as text.

    A script is a file, or the name of one of the report's. They are modules, and are joined into one in this order.
    A page that is `in_space` holds plotly's script too. One that is served asks for that when it needs it.
    """
    folder = files("mechgraph.report") / "web"
    stages = ("stage", "meshes", "space") if in_space or is_served else ("stage",)
    paths = [folder / f"{own}.js" if isinstance(own, str) else own for own in ("elements", *stages, *scripts)]
    library = f"<script>{plotly_script()}</script>\n" if in_space else ""
    script = _LINKAGE.sub("", "\n".join(path.read_text("utf-8") for path in paths))
    css = "".join(path.read_text("utf-8") for path in (folder / "page.css", style) if path)
    policy = _POLICY + ("; connect-src 'self'" if is_served else "")
    content = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{html.escape(title)}</title>
<style>{css}</style>
<body>
<script type="application/json" id="data">{content}</script>
{library}<script type="module">{script}</script>
</body>
</html>
"""


def plotly_script() -> str:
    """As the installed package ships it, but with nothing in it that would end a page's script."""
    from plotly.offline import get_plotlyjs

    return re.sub(r"(?i)<(?=/script|!--)", r"\\x3C", get_plotlyjs())


def gallery_page(designs: Designs, units: str | None = None) -> str:
    """Each of the best designs moving over its task."""
    document = designs_document(designs, [f"design_{number}.toml" for number in range(1, len(designs) + 1)])
    entries: list[Any] = document["designs"][:_SHOWN]
    for entry, design in zip(entries, designs):
        entry["misses"] = miss_text(entry, units or design.model.units) if design.task is None else ""
        if (motion := design.poses if design.motion is None else design.motion) is not None:
            shown = motion[np.unique(np.linspace(0, len(motion) - 1, _FRAMES).astype(int))]
            marks = [*given_places(design.task).values()] if design.task else []
            entry |= {"parts": tracks.parts(shown), "track": tracks.frames(shown), "marks": np.array(marks).tolist()}
    guides = [tracks.rounded(places[:: len(places) // 500 + 1]) for places in guide_places(designs)]
    notes = document["notes"] + ([f"These are the best {_SHOWN} of {len(designs)}."] if len(designs) > _SHOWN else [])
    data = document | {"designs": entries, "guides": guides, "notes": notes}
    return page("Designs", ["charts", "gallery"], data, in_space=topology_of(designs[0].model).is_spatial)


def guide_places(designs: Designs) -> list[Annotated[Array, "points axes"]]:
    """The points of the task's own curves."""
    return [points if np.ndim(points) == 2 else as_pairs(points) for points in guides_of(designs)]
