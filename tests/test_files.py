"""Files as people save them, and files that must not be lost."""

import errno
import os
import re
import subprocess
import sys
import unicodedata
import zipfile

import pytest
from commands import document, run
from openpyxl import Workbook

import mechgraph as mg
from mechgraph import saving
from mechgraph.model.tabular.columns import read_columns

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


@pytest.mark.parametrize(
    "pasted",
    [
        lambda text: text.replace(" = ", "\u00a0=\u00a0").replace(", ", ",\u202f").replace("\n", "\u200b\n\u2003"),
        lambda text: f"```toml\n{text}```\n",
        lambda text: f"Here's the model:\n\n~~~\n{text}~~~\nRun it:\n```sh\nmechgraph check a.toml\n```",
        lambda text: text.replace("[links]", "```\n[links]") + "```",
        lambda text: text.replace('"O"', "“O”").replace('"P"', "‘P’"),
    ],
)
def test_a_model_reads_the_same_however_it_is_pasted(tmp_path, pasted):
    (tmp_path / "typed.toml").write_text(MODEL.format("arm"), "utf-8")
    (tmp_path / "pasted.toml").write_text(pasted(MODEL.format("arm")), "utf-8")
    assert mg.load(tmp_path / "pasted.toml") == mg.load(tmp_path / "typed.toml")


def test_strings_keep_their_odd_characters_and_others_are_named(tmp_path):
    note = "“10\u00a0mm”\n```\n−1\n```"
    (path := tmp_path / "a.toml").write_text(f'notes = ["""{note}"""]\n{MODEL.format("arm")}', "utf-8")
    assert mg.load(path).to_dict()["notes"] == [note]
    path.write_text(MODEL.format("arm").replace(", ", "，"), "utf-8")
    with pytest.raises(mg.InputError, match=r"line 4.*fullwidth comma"):
        mg.load(path)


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


def test_formulas_in_workbooks(tmp_path):
    def read(last, saved=b"<v />", kind=b""):
        workbook(tmp_path / "a.xlsx", points=[["x", "y"], [1.234, 2], [3, 4], last])
        with zipfile.ZipFile(tmp_path / "a.xlsx") as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as target:
            for name in source.namelist():
                data = re.sub(rb"<v ?/>|<v></v>", saved, source.read(name))
                target.writestr(name, data.replace(b"><f>", kind + b"><f>"))
        return read_columns(tmp_path / "b.xlsx", "xy")

    for placeholder in (b"<v/>", b"<v>0</v>"):
        with pytest.raises(mg.InputError, match=r"line 4: x .* formula has no saved value"):
            read(["=A3+1", "=B3+1"], placeholder)
    assert read(["=A3+2", "=B3+1"], b"<v>5</v>").points.tolist() == [[1.234, 2], [3, 4], [5, 5]]
    assert len(read(['=""', '=""'], kind=b' t="str"').points) == 2
    totalled = read(["=SUM(A2:A3)", "=SUM(B$2:B3)"], b"<v>6</v>")
    assert (len(totalled.points), totalled.notes[0][:6]) == (2, "Line 4")
    with pytest.raises(mg.InputError, match="decimals or thousands"):  # 1.234 is a number, so it cannot be 1234
        read(["1,5", 6])


def test_an_open_document_workbook(tmp_path):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    text = "<table:table-cell><text:p>{}</text:p></table:table-cell>".format
    number = '<table:table-cell office:value-type="float" office:value="{}" table:number-columns-repeated="2"/>'.format
    rows = [(text("x") + text("y"), 1), ("", 3), (number(1.125), 2), (number(-3), 1), ("<table:table-cell/>", 10**6)]
    table = "".join(f'<table:table-row table:number-rows-repeated="{n}">{row}</table:table-row>' for row, n in rows)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", f"<office:body {spaces}><table:table>{table}</table:table></office:body>")
    assert read_columns(tmp_path / "a.ods", "xy").points.tolist() == [[1.125, 1.125], [1.125, 1.125], [-3, -3]]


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
