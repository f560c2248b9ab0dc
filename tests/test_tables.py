"""Tables of points, as people save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.formats.tables import read_columns


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return read_columns(tmp_path / "table.csv", ("x", "y", "angle"))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,y,angle\n1.5,-2,90\n3,4,0\n", "utf-8"),
        ("X [mm], Y [mm], Angle (°)\r\n1.5, -2, 90\r\n\r\n3, 4, 0", "cp1252"),
        ("Poses for the lid\n;;\nx;y;angle\n1,5;−2;90°\n3;4;0\n;;\n", "utf-8-sig"),
        ("angle\ty\tx\r90\t-2\t1,5\r0\t4\t3\r", "utf-16"),
        ("sep=,\n1.5,-2,90\n3,4,0\n", "utf-16-le"),
        ("# x y angle\n1.5  -2  9e1\n# the second\n3 4 0\n", "utf-8"),
        (f'name,x,y,theta_rad\n"a, b",1.5,-2,{np.pi / 2}\nc,3,4,0\n', "utf-8"),
        ("x,y,angle\nmm,mm,deg\n1.5,-2,90\n3,4,0\n", "utf-8"),
    ],
)
def test_each_form_reads_the_same(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert_allclose(np.c_[table.points, table.values["angle"]], [[1.5, -2, np.pi / 2], [3, 4, 0]])


def test_a_column_that_is_not_read_is_named(tmp_path):
    assert "'inptu'" in read(tmp_path, "x,y,angle,inptu\n1,2,3,4\n").notes[0]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "no table"),
        ("x,y,angle\n", "no rows"),
        ("x,y\n1,2\n", "line 1 has 'x' and 'y', but x, y and angle are needed"),
        ("1,2,O\n1,2,3\n", "line 1"),
        ("1,2,3,4\n", "4 numbers and no header"),
        ("x,y,angle\n1,2,3\n1,,3\n", "line 3: y is empty"),
        ("x,y,angle\n#DIV/0!,2,3\n1,2,3\n", "line 2: x is '#DIV/0!'"),
        ("x,y,angle\n1,nan,3\n", "not a plain number"),
        ("x,y,angle\n1,5,2,5,3\n", "5 values"),
        ("x\ty\tangle\n1,234\t2\t3\n", "decimals or thousands"),
        ("x (mm),y (cm),angle\n1,2,3\n", "one unit"),
        ("x,y,angle (gon)\n1,2,3\n", "no unit of angle"),
        ("x,y,x,angle\n1,2,3,4\n", "two columns"),
    ],
)
def test_what_is_doubtful_is_refused(tmp_path, text, reason):
    with pytest.raises(mg.InputError, match=f"table.csv: .*{reason}"):
        read(tmp_path, text)
