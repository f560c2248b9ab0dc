"""A sheet of parts as solids to print, in millimetres: STL and 3MF."""

import shapely
from shapely.affinity import scale

from mechgraph.building.parts import Sheet, solid_of
from mechgraph.errors import InputError
from mechgraph.model.units import METRES

_IN_LINE = 1e-6  # millimetres: a corner that is this near to its neighbours' line would leave a face with no area


def as_mesh(sheet: Sheet, thickness: float, kind: str) -> bytes:
    """Each part lies flat, where it does on the sheet. With no known unit, a unit is taken as a millimetre."""
    millimetres = 1e3 * METRES[sheet.unit or "mm"]
    try:
        import lxml.etree  # noqa: F401 (trimesh writes 3MF with it)
        import mapbox_earcut  # noqa: F401 (and it cuts polygons into triangles with this)
        import trimesh
    except ImportError:
        raise InputError("this needs a mesh library. Install it with: pip install trimesh mapbox-earcut lxml") from None
    scene = trimesh.Scene()
    for part in sheet.parts:
        for polygon in shapely.get_parts(scale(solid_of(part, sheet.hole), millimetres, millimetres, origin=(0, 0))):
            solid = trimesh.creation.extrude_polygon(
                polygon.simplify(_IN_LINE), thickness * millimetres, engine="earcut"
            )
            scene.add_geometry(solid, geom_name=f"{part.name}, layer {part.layer}")
    return bytes(scene.export(file_type=kind))
