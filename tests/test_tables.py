"""Tables of points, as people save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.model.tabular.columns import read_columns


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
        ("x;y;angle\n1,5;2.5;3\n", "decimals or thousands"),
        ("x;y;angle\n1,200;2.500;3\n", "decimals or thousands"),
        ("x;y;angle\n1.20.0,5;2;3\n", "not a plain number"),
        ("x,y,angle\n1,2,3\nn/a,n/a,n/a\n", "line 3: x is 'n/a'"),
        ("x (mm),y,angle\n1 in,2,3\n", "both mm and in"),
        ("x,y,angle\n1,2,3 rad\n1,2,3\n", "both deg and rad"),
        ("x (mm),y (cm),angle\n1,2,3\n", "one unit"),
        ("x,y,angle (gon)\n1,2,3\n", "no unit of angle"),
        ("x,y,x,angle\n1,2,3,4\n", "two columns"),
    ],
)
def test_what_is_doubtful_is_refused(tmp_path, text, reason):
    with pytest.raises(mg.InputError, match=f"table.csv: .*{reason}"):
        read(tmp_path, text)


def rows_of(table):
    return np.c_[table.points, np.degrees(table.values["angle"])]


@pytest.mark.parametrize(
    "text",
    [
        "x;y;angle\n1.200,5;-1.234.567;90\n3.000;0,25;0\n",
        'x,y,angle\n"1,200.5","-1,234,567",90\n"3,000",0.25,0\n',
        'x,y,angle\n"1,200.5","-12,34,567",90\n3000,.25,0\n',
        "x\ty\tangle\n1 200,5\t-1\u00a0234\u00a0567\t90\n3\u202f000\t0,25\t0\n",
        "x,y,angle\n1 200.5,-1 234 567,90\n3 000,0.25,0\n",
        "x;y;angle\n1'200.5;-1’234’567;90\n3'000;0.25;0\n",
        "1.200,5;1.234.567-;90\n3000;0,25;0\n",
        'x,y,angle\n1200.5,"(1,234,567)",90\n3000,0.25,0\n',
        "x,y,angle\n1200.5 mm,–1234567mm,90 deg\n3000 mm,0.25 mm,0°\n",
        "The poses:\n```csv\nx,y,angle\n1200.5,-1234567,90\n3000,0.25,0\n```\nTry them, and see.\n",
        "| x | y | angle |\n|---|--:|:-:|\n| 1,200.5 | -1234567 | 90 |\n| 3000 | 0.25 | 0 |\n",
        "x,y,angle\n-,-,-\n1200.5,-1234567,90\nx,y,angle\n3000,0.25,0\n\nSource: the drawing\n\x1a",
    ],
)
def test_thousands_signs_and_surroundings(tmp_path, text):
    assert_allclose(rows_of(read(tmp_path, text)), [[1200.5, -1234567, 90], [3000, 0.25, 0]])


@pytest.mark.parametrize(
    ("text", "x", "is_noted"),
    [
        ("x,y,angle\n1.200,2,3\n", 1.2, False),
        ("x;y;angle\n1.200;2;3\n", 1.2, True),
        ("x;y;angle\n1,200;2;3\n", 1.2, True),
        ("x;y;angle\n1,200;2,5;3\n", 1.2, False),
        ("x;y;angle\n1.200;2,5;3\n", 1200, True),
        ("x\ty\tangle\n1,200\t2.5\t3\n", 1200, True),
        ("1,5 200,5 3\n", 1.5, False),
    ],
)
def test_the_other_cells_settle_a_doubtful_mark(tmp_path, text, x, is_noted):
    table = read(tmp_path, text)
    assert table.values["x"].tolist() == [x]
    assert any(f"read as {x:g}" in note for note in table.notes) == is_noted


POSES = "name,x,y,angle\nshut,10,200,90\nhalf,170,330,115\nopen,190,540,150\n"


@pytest.mark.parametrize(
    "ending",
    [
        "Total,370,1070,355",
        "GRAND TOTAL:,370,1070,",
        "Summe,370,1070,355",
        ",Total,1070,355",
        ",370,1070,355,Total",
        "Average,123.3,356.7,118.3",
        "mean,123.3,356.7,118.3\nmin,10,200,90\nmax,190,540,150",
        "Max,190,,",
        "Measured on the prototype",
    ],
)
def test_a_total_is_no_position(tmp_path, ending):
    table = read(tmp_path, POSES + ending)
    assert_allclose(rows_of(table), [[10, 200, 90], [170, 330, 115], [190, 540, 150]])
    assert "5 ('" in table.notes[-1]


@pytest.mark.parametrize("ending", ["max,180,600,170", "total lift,180,600,170", ",370,1070,355"])
def test_a_position_that_only_looks_like_a_total_is_kept(tmp_path, ending):
    table = read(tmp_path, POSES + ending)
    assert len(table.points) == 4
    assert ("Line 5 is the sum" in table.notes[-1]) == ending.startswith(",")


def test_units_agree_however_they_are_spelt(tmp_path):
    table = read(tmp_path, "x in millimetres,y [mm],angle (Degrees)\n1,2,3\n")
    table.require_units("Millimeters")
    with pytest.raises(mg.InputError, match="the model in inches"):
        table.require_units("inches")
