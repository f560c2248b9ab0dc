"""One use of each dependency, through the command line. It needs no package but mechgraph's own."""

import json
import os
import tempfile
from contextlib import chdir

from openpyxl import Workbook
from typer.testing import CliRunner

import mechgraph as mg
from mechgraph.cli import app
from mechgraph.compiled import kernels
from mechgraph.view.server import application
from mechgraph.view.tuning import Tuning


def document(*arguments):
    result = CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


os.environ["MECHGRAPH_CACHE"] = ""
# These jobs are short, so their kernels are not worth optimising.
kernels._compiler_options = lambda use, options=kernels._compiler_options: options(kernels.Use.LIGHT)
with tempfile.TemporaryDirectory() as folder, chdir(folder):
    assert len(document("analyse", "crank_rocker")["events"]) == 4
    assert len(document("atlas", "8")["entries"]) == 71
    assert document("convert", "crank_rocker", "links.dxf")["file"]
    with open("lobe.svg", "w") as file:
        file.write('<svg xmlns="http://www.w3.org/2000/svg"><circle cx="3" r="20"/></svg>')
    curves = [{"name": "lobe", "link": "cam", "file": "lobe.svg"}]
    with open("valve.json", "w") as file:
        json.dump(mg.load("valve_train").to_dict() | {"curves": curves}, file)
    assert len(mg.load("valve.json").to_dict()["curves"][0]["pieces"]) == 4
    book = Workbook()
    for row in [("x", "y", "angle"), (0, 0, 10), (1, 0.6, 25), (2, 0.8, 50)]:
        book.active.append(row)
    book.save("poses.xlsx")
    assert document("synth", "motion", "poses.xlsx", "--pivots", "0,-2,3,-2")["designs"][0]["error"] < 1e-9
    assert document("fit", "poses.xlsx", "--starts", "128", "--keep", "1")["designs"][0]["error"] < 1e-9
    with open("arm.pyslvs", "w") as file:
        file.write("mechanism: M[J[R, P[0, 0], L[ground, arm]], J[R, P[1, 0], L[arm]]]")
    assert document("check", "arm.pyslvs")["mobility"] == 1
    client = application(Tuning("crank_rocker", mg.load("crank_rocker")), 8123).test_client()
    assert client.get("/", headers={"Host": "localhost:8123"}).status_code == 200
    saving = {"document": mg.load("crank_rocker").to_dict(), "target": "drawn.toml", "known": {"text": ""}}
    client.post("/editor/save", json=saving, headers={"Host": "localhost:8123", "Origin": "http://localhost:8123"})
    assert mg.load("drawn.toml").links == mg.load("crank_rocker").links
print("The main jobs work.")
