"""The drawn circuit of a large machine does not wait for the others."""

import logging
import time

import numpy as np
import pytest
from commands import document, run
from mechanisms import radial_engine, scissor_lift

import mechgraph as mg
from mechgraph import progress
from mechgraph.analysis import seeds


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(seeds.CircuitSearch, "run", lambda *_: pytest.fail("other circuits were searched for"))


def test_a_large_chain_of_dyads_gives_its_drawn_circuit(no_search):
    found = mg.analyse(radial_engine(9), "piston2", steps=12).events
    assert [cycle.stroke for cycle in found.cycles] == pytest.approx([2])
    assert not found.complete and "512 ways" in found.notes[-1] and "`events`" in found.notes[-1]


def test_a_large_group_gives_its_drawn_circuit(no_search):
    report = mg.analyse(scissor_lift(5), "a0", steps=12)
    assert not report.events.complete and len(report.events.cycles) == 1
    assert report.motion.points["L5"][:, 1] == pytest.approx(5000 * np.sin(report.motion.angles["a0"]), abs=1e-6)


def test_circuit_0_does_no_work_on_the_others(no_search, tmp_path):
    found = document("analyse", "crank_rocker", "--circuit", 0, "--steps", 12, "--out", tmp_path)
    assert len(found["circuits"]) == 1 and not found["complete"]
    assert len(document("pose", "crank_rocker", "--all", "--circuit", 0)["poses"]) == 1


@pytest.mark.parametrize("command", ["events", "circuits"])
def test_the_drawn_circuit_is_printed_before_a_large_search(command, monkeypatch):
    whole = run(command, "crank_rocker").stdout
    monkeypatch.setattr(seeds, "_FEW_WAYS", 1)
    result = run(command, "crank_rocker")
    assert result.output.index("Circuit 0") < result.output.index("in 2 ways") < result.output.index("Circuit 1")
    assert result.stdout.endswith(whole)
    assert len(document(command, "crank_rocker")["circuits"]) == 2


def test_a_step_that_cannot_report_is_still_spoken_of(caplog, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    with caplog.at_level(logging.INFO, "mechgraph"), progress.heartbeat(), progress.stage("compiling"):
        for _ in range(500):
            if "compiling" in caplog.messages:
                break
            time.sleep(0.01)
    assert "compiling" in caplog.messages
