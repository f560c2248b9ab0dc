"""Files as people save them, and files that must not be lost."""

import errno
import os
import signal
import subprocess
import sys
import unicodedata

import pytest
from commands import document, run
from openpyxl import Workbook

import mechgraph as mg
from mechgraph.formats.tables import read_columns
from mechgraph.model import saving

MODEL = """name = "{0}"  # at 30°
[links]
ground = ["O"]
{0} = ["O", "P"]
[lengths]
O-P = 2
[[inputs]]
link = "{0}"
"""


@pytest.mark.parametrize(
    ("name", "encoding", "ending"),
    [
        ("bielle_à_coulisse", "utf-8-sig", "\r\n"),
        ("bielle_à_coulisse", "cp1252", "\r\n"),
        ("Größe", "cp1252", "\n"),
        ("кривошип", "cp1251", "\r\n"),
        ("クランク", "cp932", "\r\n"),
        ("曲柄", "gbk", "\n"),
        ("στρόφαλος", "utf-16", "\r"),
        ("क्रैंक", "utf-16-be", "\n"),
        ("曲柄", "utf-32", "\n"),
    ],
)
def test_a_model_reads_the_same_however_it_is_saved(tmp_path, caplog, name, encoding, ending):
    (tmp_path / "model.toml").write_bytes(MODEL.format(name).replace("\n", ending).encode(encoding))
    links = {"ground": ["O"], name: ["O", "P"]}
    assert mg.load(tmp_path / "model.toml") == mg.Model(
        name=name, links=links, lengths={"O-P": 2}, inputs=[{"link": name}]
    )
    assert (f"read as {encoding}" in caplog.text) == (not encoding.startswith("utf"))


def test_a_task_and_accents_in_two_parts(tmp_path):
    (tmp_path / "modèle.toml").write_text(unicodedata.normalize("NFD", MODEL.format("manège")), "utf-8")
    (tmp_path / "task.toml").write_text('model = "modèle.toml"\npositions = [{ manège = 30 }]\n', "cp1252")
    assert mg.synth.load_task(tmp_path / "task.toml").model.inputs == ("manège",)


def workbook(path, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    table = [["Points for the lid"], [], [None, "Y [mm]", "X\n[mm]"], [None, -2, 1.5], [], [None, "4", 1e-7]]
    found = read_columns(workbook(tmp_path / "a.xlsx", notes=[["Drawn at 1:1"]], points=table), "xy")
    assert (found.points.tolist(), found.units) == ([[1.5, -2], [1e-7, 4]], "mm")
    with pytest.raises(mg.InputError, match="the sheets old and new may each hold"):
        read_columns(workbook(tmp_path / "b.xlsx", old=table, new=table), "xy")
    with pytest.raises(mg.InputError, match="line 2: x is empty"):
        read_columns(workbook(tmp_path / "c.xlsx", points=[["x", "y"], ["=1+1", 2]]), "xy")
    (tmp_path / "d.xlsx").write_bytes((tmp_path / "a.xlsx").read_bytes()[:-99])
    with pytest.raises(mg.InputError, match="not a whole"):
        read_columns(tmp_path / "d.xlsx", "xy")


def test_results_replace_only_earlier_results_that_nobody_has_changed(tmp_path):
    def folder(content):
        (file,) = saving.write_folder(tmp_path, {"poses.csv": content})
        assert file.read_bytes() == content
        return file.parent

    assert folder(b"first") == folder(b"second") == tmp_path
    (tmp_path / "poses.csv").write_bytes(b"the user's")
    assert folder(b"third") == folder(b"fourth") == tmp_path / "run_2"
    assert (tmp_path / "poses.csv").read_bytes() == b"the user's"


def test_analyse_leaves_a_users_table_alone(tmp_path):
    (tmp_path / "poses.csv").write_text("x,y,angle\n")
    assert str(tmp_path / "run_2") in run("analyse", "crank_rocker", "--steps", 4, "--out", tmp_path).stdout
    assert (tmp_path / "poses.csv").read_text() == "x,y,angle\n"


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interruption_leaves_what_was_there(tmp_path, monkeypatch, fault):
    def fail(_):
        raise fault

    saving.write_folder(tmp_path, {"a": b"old", "b": b"old"})
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((mg.InputError, KeyboardInterrupt)):
        saving.write_folder(tmp_path, {"a": b"new", "b": b"new", "c": b"new"})
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    (tmp_path / "model.toml").touch(0o600)
    (tmp_path / "link.toml").symlink_to(tmp_path / "model.toml")
    mg.load("jansen").save(tmp_path / "link.toml")
    assert mg.load(tmp_path / "model.toml") == mg.load("jansen")
    assert (tmp_path / "model.toml").stat().st_mode & 0o777 == 0o600
    assert "cannot write" in document("convert", "jansen", tmp_path / "no" / "a.toml", status=2)["error"]


def started(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "mechgraph", *map(str, arguments)], stderr=subprocess.PIPE, **options
    )


def test_a_closed_pipe_ends_quietly():
    with started("models", stdout=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
def test_a_full_disk_under_the_output_is_named():
    with open("/dev/full", "w") as full, started("models", stdout=full) as process:
        assert (process.stderr.read().startswith(b"error: cannot write the output"), process.wait()) == (True, 2)


def test_wrong_arguments_still_give_json():
    with started("sweep", "--json", stdout=subprocess.PIPE) as process:
        assert (process.communicate()[0].startswith(b'{"error"'), process.wait()) == (True, 2)


def test_ctrl_c_with_an_unusable_cache_leaves_no_half_file(tmp_path):
    arguments = "study", "scotch_yoke", "--vary", "crank=1,2", "--samples", 10**8, "--out", tmp_path / "study.csv"
    options = {"env": os.environ | {"MECHGRAPH_CACHE": os.path.join(os.devnull, "cache")}}
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background would ignore it
    with started(*arguments, **options) as process:
        signal.signal(signal.SIGINT, before)
        assert process.stderr.readline().startswith(b"studying")
        process.send_signal(signal.SIGINT)
        assert (b"Traceback" in process.stderr.read(), process.wait()) == (False, 130)
    assert not list(tmp_path.iterdir())
