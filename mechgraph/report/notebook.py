"""How models and results show themselves in Jupyter."""

import html
from typing import Any

from mechgraph.analysis.motion import Motion
from mechgraph.errors import MechgraphError
from mechgraph.model.model import Model
from mechgraph.report.animation import moving_svg
from mechgraph.report.drawing import shown_motion
from mechgraph.report.pages import gallery_page
from mechgraph.synthesis.designs import Designs


def bundle(value: Any) -> dict[str, str]:
    """By media type. One that cannot be drawn says why."""
    try:
        if isinstance(value, (Model, Motion)):
            return {"image/svg+xml": moving_svg(shown_motion(value))}
        text = gallery_page(value) if isinstance(value, Designs) else value.to_html()
    except MechgraphError as error:
        return {"text/plain": f"{value!r}\n{error}"}
    frame = f'<iframe sandbox="allow-scripts" style="width:100%;height:720px;border:0" srcdoc="{html.escape(text)}">'
    return {"text/html": frame + "</iframe>"}
