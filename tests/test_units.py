"""The names of units, in exports and tables, and the signs on a console that is not Unicode."""

import io
import sys
from itertools import combinations
from xml.etree import ElementTree

import ezdxf
import pytest

import mechgraph as mg
from mechgraph.cli.console import spell_plainly
from mechgraph.model.units import metres_in


def four_bar(units, crank=10):
    """The links of the bundled crank-rocker, whose compiled code other tests share."""
    bundled = mg.load("crank_rocker").to_dict()
    (pivot, other), (_, pin), (_, elbow, *tracers) = (bundled["links"][k] for k in ("ground", "crank", "coupler"))
    points = {pivot: [0, 0], other: [200, 0], pin: [0, crank], elbow: [150, 120]} | {p: [60, 90] for p in tracers}
    return mg.Model(units=units, links=bundled["links"], points=points, inputs=[{"link": "crank"}])


@pytest.mark.parametrize(
    ("metres", "names"),
    [
        (1e-3, ["mm", "MM", " mm ", "mm.", "millimetre", "millimetres", "Millimeters", "millimètres", "мм"]),
        (1e-2, ["cm", "centimeters", "Zentimeter"]),
        (1e-6, ["um", "µm", "μm", "microns", "micrometres"]),
        (1.0, [None, "m", "metre", "Meters"]),
        (0.0254, ["in", "in.", "Inch", "inches", '"']),
        (0.3048, ["ft", "foot", "feet"]),
    ],
)
def test_the_usual_spellings_of_a_unit(metres, names):
    assert {metres_in(name) for name in names} == {metres}


def test_exports_keep_the_size_of_a_unit_that_is_spelt_out(tmp_path):
    for suffix in ("xml", "dxf"):
        mg.export(four_bar("millimetres"), tmp_path / f"a.{suffix}")
    assert ezdxf.readfile(tmp_path / "a.dxf").units == ezdxf.units.MM
    assert "0.2 0 0" in [site.get("pos") for site in ElementTree.parse(tmp_path / "a.xml").iter("site")]


def test_an_unknown_unit_is_never_taken_for_metres(tmp_path):
    with pytest.raises(mg.InputError, match=r"MuJoCo need .* unknown unit 'studs'"):
        mg.export(four_bar("studs"), tmp_path / "a.xml")
    for suffix in ("dxf", "svg"):
        assert "'studs' is not known" in mg.export(four_bar("studs"), tmp_path / f"a.{suffix}")[0]
    assert ezdxf.readfile(tmp_path / "a.dxf").units == 0


@pytest.mark.parametrize("width", [None, 40])
def test_the_holes_of_a_short_crank_stay_apart(tmp_path, width):
    assert not mg.export(four_bar("mm", crank=6), tmp_path / "a.dxf", width=width)
    holes = [hole.dxf for hole in ezdxf.readfile(tmp_path / "a.dxf").modelspace().query("CIRCLE")]
    assert len(holes) == 8
    assert min(a.center.distance(b.center) - a.radius - b.radius for a, b in combinations(holes, 2)) == pytest.approx(3)
    with pytest.raises(mg.InputError, match="holes in crank run together"):
        mg.export(four_bar("mm", crank=6), tmp_path / "b.dxf", hole=8)
    assert not (tmp_path / "b.dxf").exists()


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("ascii", "A->B, theta_k - 30 deg <= x^2..., \\u66f2"),
        ("cp1252", "A->B, theta_k - 30° <= x²…, \\u66f2"),
        ("utf-8", "A→B, θₖ − 30° ≤ x²…, 曲"),
    ],
)
def test_a_console_gets_the_signs_that_it_can_show(monkeypatch, encoding, shown):
    streams = {name: io.TextIOWrapper(io.BytesIO(), encoding) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    spell_plainly()
    for stream in streams.values():
        print("A→B, θₖ − 30° ≤ x²…, 曲", end="", file=stream, flush=True)
        assert stream.buffer.getvalue().decode(encoding) == shown
