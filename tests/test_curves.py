"""Curves as people bring them: in tables and drawings, and with mistakes."""

import ezdxf
import jax
import numpy as np
import pytest
from cam_models import cam, cam_document, circle, slider_crank, tangent_lift
from commands import run
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.model.files import as_toml

RISE = np.sqrt(3) / 2


def beside(path, reach=41):
    """A model in the folder of its curve's file."""
    (model := path.with_name("cam.toml")).write_text(as_toml(cam_document({"file": path.name}, 5, reach, units="mm")))
    return mg.load(model)


def assert_lifts(model, closed_form, within):
    motion = mg.sweep(model, 50)
    assert motion.closed
    assert_allclose(motion.points["R"][:, 0], closed_form(motion.inputs), atol=within)


def test_a_table_is_read_and_a_saved_model_needs_no_other_file(tmp_path):
    (path := tmp_path / "lobe.csv").write_text("x;y\n" + "".join(f"{x};{y}\n" for x, y in circle(72, 8)))
    beside(path).save(tmp_path / "saved.toml")
    path.unlink()
    assert_lifts(mg.load(tmp_path / "saved.toml"), slider_crank, 1e-7)


def test_an_svg_is_read_to_scale_with_y_up(tmp_path):
    outline = f"M 10 {20 * RISE} A 20 20 0 1 1 10 {-20 * RISE} L 25 {-10 * RISE} A 10 10 0 0 1 25 {10 * RISE} Z"
    (path := tmp_path / "lobe.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="10cm" height="10cm" viewBox="-100 -100 200 200">'
        f'<circle r="3"/><path transform="scale(2) rotate(-20)" d="{outline}"/></svg>'
    )
    model = beside(path, 30)
    assert_lifts(model, lambda angle: tangent_lift(angle + np.radians(20)), 1e-7)
    assert "2 outlines" in model.to_dict()["notes"][0]


def test_a_dxf_is_read_whatever_the_order_of_its_parts(tmp_path):
    space = (drawing := ezdxf.new(units=4)).modelspace()
    space.add_arc((0, 0), 20, 60, 300)
    space.add_arc((20, 0), 10, -60, 60)
    for side in (1, -1):
        space.add_line((10, side * 20 * RISE), (25, side * 10 * RISE))
    drawing.saveas(path := tmp_path / "lobe.dxf")
    assert_lifts(beside(path, 35), tangent_lift, 1e-9)


def test_a_dxf_with_the_fewest_tags_is_read(tmp_path):
    tags = "".join(f"10\n{x}\n20\n{y}\n" for x, y in circle(72))
    (path := tmp_path / "lobe.dxf").write_text(
        f"0\nSECTION\n2\nENTITIES\n0\nLWPOLYLINE\n8\n0\n90\n72\n70\n1\n{tags}0\nENDSEC\n0\nEOF\n"
    )
    assert_lifts(beside(path), slider_crank, 1e-7)


@pytest.mark.parametrize("name", ["lobe.svg", "lobe.dxf", "lobe.csv"])
def test_a_file_that_holds_no_curve_is_named(tmp_path, name):
    (path := tmp_path / name).write_text("not a drawing")
    with pytest.raises(mg.InputError, match=name):
        beside(path)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({"x": "30 * cos(t)", "y": "20 * sin(2 * t)", "t": [0, 360]}, "crosses itself"),
        ({"x": "30 * cos(t)^3", "y": "30 * sin(t)^3", "t": [0, 360]}, "cusp"),
        ({"points": circle(3)}, "too few points"),
        ({"points": circle(5001)}, "5,000"),
        ({"pieces": [{"line": [[30, -9], [35, 0]]}, {"line": [[35, 0], [30, 9]]}]}, "corner"),
    ],
)
def test_a_bad_curve_gets_a_clear_error(curve, message):
    with pytest.raises(mg.InputError, match=message):
        cam(curve)


def test_elliptical_gears_are_exported_as_ellipses(tmp_path):
    run("convert", "elliptical_gears", path := tmp_path / "gears.dxf")
    curves = ezdxf.readfile(path).modelspace().query('LWPOLYLINE[layer=="CURVES"]')
    assert len(curves) == 2
    for curve in curves:
        extents = np.ptp(np.array(curve.get_points("xy")), axis=0)
        assert_allclose(np.sort(extents), [100 * np.sqrt(1 - 0.3**2), 100], rtol=1e-5)


def test_a_new_curve_of_the_same_size_compiles_nothing(caplog):
    mg.sweep(cam({"points": circle(72)}), 50)
    with jax.log_compiles():
        motion = mg.sweep(cam({"points": [[x, 0.9 * y] for x, y in circle(80, 3)]}), 50)
    assert motion.closed and "Compiling" not in caplog.text
