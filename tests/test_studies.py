"""Tolerances, studies, and running on a cluster."""

import os
import signal
import threading
import time

import numpy as np
import pytest
from commands import document
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.studies.dimensioning import dimensioned


def test_the_bands_of_a_slider_crank_follow_from_its_closed_form():
    angles = np.linspace(0, 6, 13)
    found = mg.tolerances(mg.load("slider_crank"), {"O-A": 0.01, "B-A": 0.02}, "piston", angles, samples=20_000)
    root = np.sqrt(9 - np.sin(angles) ** 2)
    by_crank, by_rod = np.cos(angles) - np.sin(angles) ** 2 / root, 3 / root
    assert_allclose([found.sensitivity["O-A"], found.sensitivity["A-B"]], [by_crank, by_rod], atol=1e-12)
    assert_allclose(found.worst_case, 0.01 * abs(by_crank) + 0.02 * by_rod)
    assert_allclose(found.root_sum_square, np.hypot(0.01 * by_crank, 0.02 * by_rod))
    assert_allclose((found.high - found.low) / 2, found.root_sum_square, rtol=0.05)
    assert (next(iter(found.shares)), found.jammed) == ("A-B", 0)


@pytest.mark.parametrize("name", ["geared_five_bar", "quick_return", "rack_and_pinion", "cylinder_arm", "jansen"])
def test_a_model_in_its_own_dimensions_moves_as_it_did(name):
    model = mg.load(name)
    inputs = mg.pose(model).inputs[0] + np.array([0, 0.1])
    for point, path in mg.solve(dimensioned(model)[0], inputs).points.items():
        assert_allclose(path, mg.solve(model, inputs).points[point], atol=1e-9)


def test_a_study_tabulates_every_combination(tmp_path):
    options = "--vary", "crank=1,4,4", "--vary", "rod=2.5,3.5,2", "--out", tmp_path / "study.csv"
    assert document("study", "slider_crank", *options)["assembled"] == 5
    table = np.genfromtxt(tmp_path / "study.csv", delimiter=",", names=True)
    assert (table["ok"] == (table["crank"] < table["rod"])).all()
    turning = table[table["ok"] == 1]
    assert_allclose(turning["stroke"], 2 * turning["crank"])
    assert_allclose(turning["transmission"], np.degrees(np.arccos(turning["crank"] / turning["rod"])))
    assert "exists already" in document("study", "slider_crank", *options, status=2)["error"]


@pytest.mark.filterwarnings("ignore")  # Dask's own, about the lost worker
def test_a_cluster_that_loses_a_worker_gives_the_same_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    model, out = mg.load("scotch_yoke"), tmp_path / "cluster"
    out.mkdir()
    parameter = next(iter(model.parameters))

    def study(path, workers):
        mg.study(model, {parameter: (0.5, 1.5)}, path, samples=16_000, seed=3, workers=workers)
        return path.read_bytes()

    def kill_once_under_way(process):
        while not any(path.stat().st_size for path in out.iterdir()):
            time.sleep(0.01)
        killed.append(not (out / "study.csv").exists())
        os.kill(process, signal.SIGKILL)

    table = study(tmp_path / "local.csv", None)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        killed, victim = [], next(iter(cluster.workers.values())).pid
        threading.Thread(target=kill_once_under_way, args=(victim,), daemon=True).start()
        assert study(out / "study.csv", cluster.scheduler_address) == table
        assert killed == [True]
