"""Other programs' files. Each holds a mechanism whose motion has a closed form."""

import json
from urllib.parse import quote

import numpy as np
import pytest
from commands import document
from mechanisms import elbow, z
from numpy.testing import assert_allclose

import mechgraph as mg

PYSLVS = "M[J[R, color[Red], P[0, 0], L[ground, a]], J[R, P[1, 0], L[a, b]], J[R, P[4, 4], L[b, c]], {}]"
PMKS = "gnd,a,R,0,0,0,tfft\na,b,R,1,0\nb,c,R,4,4,0.0,tfff\nc,ground,R,4,0\n"
PLACES = [(0, 0), (1, 0), (4, 4), (4, 0)]
PYLINKAGE = {
    "joints": [{"id": f"j{k}", "type": "revolute", "position": place} for k, place in enumerate(PLACES)],
    "links": [
        {"id": "ground", "type": "ground", "joints": ["j0", "j3"]},
        {"id": "a", "type": "driver", "joints": ["j0", "j1"], "motor_joint": "j0", "angular_velocity": 0.1},
        {"id": "b", "type": "link", "joints": ["j1", "j2"]},
        {"id": "c", "type": "link", "joints": ["j2", "j3"]},
    ],
}


def linkage(places, flags, links, more="", kind=""):
    """In inches, of which Linkage counts 96 units to each."""
    parts = [
        f'<connector id="{k}"x="{96 * x}" y="{96 * y}" {flags.get(k, "")}/>' for k, (x, y) in enumerate(places)
    ] + [
        f'<Link id="{k}" {kind}>' + "".join(f'<connector id="{n}"/>' for n in own) + "</Link>"
        for k, own in enumerate(links)
    ]
    return f'<linkage2><program units="Inches"/>{"".join(parts)}{more}</linkage2>'


MOTOR, ANCHOR = 'anchor="true" input="true" rpm="15"', 'anchor="true"'
FOUR_BARS = {
    "plain.txt": PYSLVS.format("J[R, P[4, 0], L[ground, c]]"),
    "project.pyslvs": f"mechanism: '{PYSLVS.format('J[R, P[4, 0], L[ground, c]]')}'\ninput: [[0, 1]]\npath: {{a: 1}}\n",
    "rows.csv": PMKS,
    "address.txt": "https://example.org/pmks.html?mech=" + quote(PMKS.replace("\n", "|")),
    "mechanism.json": json.dumps(PYLINKAGE),
    "mechanism.linkage2": linkage(PLACES, {0: MOTOR, 3: ANCHOR}, [(0, 1), (1, 2), (2, 3), (3,)]),
}


def loaded(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return mg.load(tmp_path / name)


@pytest.mark.parametrize("name", FOUR_BARS)
def test_a_four_bar_from_each_program(tmp_path, name):
    model = loaded(tmp_path, name, FOUR_BARS[name])
    points = {point: z(path[0]) for point, path in mg.pose(model, np.pi / 2).points.items()}
    assert_allclose([points[point] for point in sorted(points)], [0, 1j, elbow(1j, 4, 5, 4), 4], atol=1e-12)
    notes = document("convert", tmp_path / name, tmp_path / "converted.toml")["notes"]
    assert mg.load(tmp_path / "converted.toml") == model
    assert any("left out" in note or "not the project's path" in note for note in notes) == name.startswith(
        ("mech", "pro")
    )


@pytest.mark.parametrize(
    ("name", "text", "point"),
    [
        ("a.txt", PYSLVS.format("J[P, A[90], P[4, 4], L[ground, c]]"), "P2"),
        ("a.txt", "ground,a,R,0,0|a,b,R,1,0|ground,b,RP,4,4,90|", "J2"),
    ],
)
def test_slides(tmp_path, name, text, point):
    assert_allclose(mg.pose(loaded(tmp_path, name, text), np.pi / 2).points[point], [[4, 4]])
    assert_allclose(mg.pose(loaded(tmp_path, name, text), np.pi / 3).points[point], [[4, 0.75**0.5 + 12.75**0.5]])


@pytest.mark.parametrize(("kind", "ratio"), [("pmks", -0.5), ("gears", -0.5), ("chain", 0.5)])
def test_gears(tmp_path, kind, ratio):
    mesh = f'<ratios><ratio type="{kind}"><link id="0" size="1"/><link id="1" size="2"/></ratio></ratios>'
    text = linkage([(0, 0), (3, 0)], {0: MOTOR, 1: ANCHOR}, [(0,), (1,)], mesh, 'gear="true"')
    model = loaded(tmp_path, "gears.txt", "ground,L0,R,0,0\nground,L1,R,3,0\nL0,L1,G,1,0" if kind == "pmks" else text)
    assert_allclose(mg.pose(model, 1.0).angles["L1"], ratio)


@pytest.mark.parametrize(
    ("name", "data", "reason"),
    [
        ("a.pyslvs", b"\x80\x04K\x01.", "pickle"),
        ("a.txt", b"M[J[R, P[0, zero], L[ground]]]", "y of P0 is 'zero'"),
        ("a.txt", b"ground,a,R,0,0\na,b,Q,1,0", "joint 1"),
        ("a.json", b'{"joints": [{}], "links": []}', "not a mechanism of pylinkage"),
        ("a.linkage2", b"<svg/>", "only Linkage's"),
    ],
)
def test_a_broken_file_is_explained(tmp_path, name, data, reason):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(mg.InputError, match=reason):
        mg.load(tmp_path / name)
