"""Requests that are too large, and files that are damaged. Each gets an InputError, and never a crash."""

import io
import json
import random
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from commands import run
from test_importers import FOUR_BARS

import mechgraph as mg
from mechgraph.model.files import as_toml
from mechgraph.model.tabular.columns import read_columns

ARM = '[links]\nground = ["O"]\narm = { O = [0, 0], P = [%s, 0] }\n'
ENTITIES = "".join(f'<!ENTITY e{k} "{f"&e{k - 1};" * 10}">' for k in range(1, 12))
ALIASES = "".join(f"a{k}: &a{k} [{f'*a{k - 1},' * 10}]\n" for k in range(1, 12))
FILES = {
    "size": (lambda: "#" * 20_000_001, "limit is 20 MB"),
    "characters": (lambda: "#" * 1_000_001, "1,000,001 characters"),
    "links": (lambda: "[links]\n" + "".join(f'l{k} = ["O"]\n' for k in range(501)), "501 links"),
    "points": (lambda: f"[links]\nground = {[f'P{k}' for k in range(5001)]}", "5,001 points"),
    "name": (lambda: f'[links]\nground = ["{"O" * 201}"]', "limit is 200"),
    "control": (lambda: '[links]\nground = ["\\u001b"]', "control character"),
    "half a letter": (lambda: '{"name": "\\ud800"}', "control character"),
    "power": (lambda: ARM % '"9**9**9**9"', "no finite value"),
    "digits": (lambda: ARM % ("9" * 5000), "not valid TOML"),
    "long expression": (lambda: ARM % f'"{"1+" * 201}1"', "too long"),
    "deep expression": (lambda: ARM % f'"{"(" * 101}1{")" * 101}"', "too long"),
    "deep array": (lambda: "a = " + "[" * 100_000, "nested too deeply"),
    "deep table": (lambda: '{"a":' * 400 + "1" + "}" * 400, "nested too deeply"),
    "deep key": (lambda: "a." * 100_000 + "a = 1", "nested too deeply"),
    "entities": (lambda: f'<!DOCTYPE l [<!ENTITY e0 "a">{ENTITIES}]><linkage2>&e11;</linkage2>', "entities"),
    "aliases.pyslvs": (lambda: f"a0: &a0 a\n{ALIASES}mechanism: M[]\ninput: *a11", "not a pair"),
    "joints": (lambda: "".join(f"a{k},a{k + 1},R,0,0\n" for k in range(600)), "501 links"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_a_limit_is_refused(tmp_path, name):
    (tmp_path / name).write_text(FILES[name][0]())
    with pytest.raises(mg.InputError, match=FILES[name][1]):
        mg.load(tmp_path / name)


@pytest.mark.parametrize(
    "call",
    [
        lambda model: mg.sweep(model, 10**9),
        lambda model: mg.analyse(model, steps=10**9),
        lambda model: mg.coefficients(mg.pose(model), 101),
        lambda model: mg.coefficients(mg.solve(model, np.zeros(300_000)), 100),
        lambda model: mg.workspace(model, "P", 10**6),
        lambda model: mg.fit([(0, 0), (1, 1)], starts=10**9),
    ],
)
def test_a_request_past_a_limit_is_refused(call):
    with pytest.raises(mg.InputError, match="limit"):
        call(mg.load("crank_rocker"))


@pytest.mark.parametrize("option", ["--steps", "--order"])
def test_an_option_past_a_limit_is_refused(option):
    assert f"Invalid value for '{option}'" in run("sweep", "crank_rocker", option, 10**9, status=2).stderr


@pytest.mark.parametrize(("content", "reason"), [(b"0" * 10**6, "once unpacked"), (b"<!ENTITY a", "entities")], ids=len)
def test_a_workbook_that_would_swell_is_refused(tmp_path, content, reason):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", content * 41)
    (tmp_path / "table.xlsx").write_bytes(data.getvalue())
    with pytest.raises(mg.InputError, match=reason):
        read_columns(tmp_path / "table.xlsx", "xy")


PIECES = [*"[]{}()\"'=,;#.-+*/^<>|&\n\t\\0é\0", "1e999", "nan", "ground", "true", '""', "[]", "**", "P", "pi", "%"]
VALUES = [None, True, 0, -1, 1e308, float("nan"), "", "ground", "P", "1/0", [], [[]], [1], ["A", "A"], {}, {"a": {}}]


def damaged(text, chance):
    for _ in range(chance.randint(1, 3)):
        start, other = chance.randrange(len(text) + 1), chance.randrange(len(text) + 1)
        piece = chance.choice(["", chance.choice(PIECES), text[other : other + chance.randrange(30)]])
        text = text[:start] + piece + text[start + chance.choice([0, 1, 1, 5, 20]) :]
    return text


def with_a_wrong_value(value, chance):
    if not isinstance(value, (dict, list)) or not value or chance.random() < 0.12:
        return chance.choice(VALUES)
    key, value = chance.choice(list(value) if isinstance(value, dict) else range(len(value))), value.copy()
    value[key] = with_a_wrong_value(value[key], chance)
    return value


def fuzz(folder, seeds):
    """Gives how many of the damaged files could still be read. Whatever is read can be saved and read again."""
    documents = [mg.load(name).to_dict() for name in mg.bundled_models()]
    tasks = [{"model": "slider_crank", "unknown": ["crank"], "positions": [{"crank": 90, "B": [1, 2], "piston'": 0}]}]
    tasks += [{"model": "crank_rocker", "positions": [{"A-B": {"curve": "x**2", "x": 1, "order": 2, "rates": [1, 0]}}]}]
    tables, read = ['Title\nX [mm];y (mm)\n1,5;2\n"3";4e1\n', "# x y\n1 2\n3 4\n", "1,2\n3,4"], 0
    for chance in map(random.Random, seeds):
        name, text = chance.choice(list(FOUR_BARS.items()))
        cases = [
            (mg.load, name, damaged(text, chance)),
            (mg.load, "a.json", json.dumps(with_a_wrong_value(json.loads(FOUR_BARS["mechanism.json"]), chance))),
            (mg.load, "a.toml", damaged(as_toml(chance.choice(documents)), chance)),
            (mg.load, "a.json", json.dumps(with_a_wrong_value(chance.choice(documents), chance))),
            (mg.synth.load_task, "a.json", json.dumps(with_a_wrong_value(chance.choice(tasks), chance))),
            (lambda path: read_columns(path, "xy"), "a.csv", damaged(chance.choice(tables), chance)),
        ]
        for reader, name, text in cases:
            (folder / name).write_text(text, "utf-8")
            found = None
            with suppress(mg.InputError):
                found, read = reader(folder / name), read + 1
            if isinstance(found, mg.Model):
                (folder / "saved.toml").write_text(as_toml(found.to_dict()), "utf-8")
                assert mg.load(folder / "saved.toml").links == found.links
    return read


def test_damaged_files_are_read_or_refused(tmp_path):
    assert 100 < fuzz(tmp_path, [*range(300), 750]) < 1500
