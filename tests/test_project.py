"""The package as a whole: its layers, its installation, and the code in its docs."""

import ast
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mechgraph as mg

ROOT = Path(__file__).parent.parent
LAYERS = ["errors", "limits", "progress", "showing", "parallel"]
LAYERS += ["model", "compiled", "structure", "homotopy", "solver", "analysis"]
LAYERS += ["synthesis", "dynamics", "methods", "fitting", "formats", "studies", "report", "synth", "view", "cli"]


def test_each_layer_imports_only_from_those_before_it():
    for path in (ROOT / "mechgraph").glob("*/**/*.py"):
        layer = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("mechgraph."):
                assert LAYERS.index(node.module.split(".")[1]) <= LAYERS.index(layer), path


def test_reading_a_model_and_asking_for_help_need_no_jax():
    program = "import sys, mechgraph, mechgraph.cli; mechgraph.load('jansen'); sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text()
    for name in mg.__all__:
        assert getattr(mg, name).__name__.removeprefix("mechgraph.") == name
        assert f"`{name}" in reference
    reference = "".join(page.read_text() for page in ROOT.glob("docs/synthesis*.md"))
    for name in mg.synth.__all__:
        assert getattr(mg.synth, name).__name__ == name
        assert f"`{name}" in reference


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_when_installed_elsewhere(tmp_path, source):
    copy, site = tmp_path / "copy", tmp_path / "site"
    for folder in ("mechgraph", "models"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)

    def run(*command, **options):
        return subprocess.run(command, check=True, capture_output=True, text=True, **({"cwd": copy} | options)).stdout

    if source == "git":
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        run("git", "init")
        run("git", "add", ".")
        run("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "--no-gpg-sign", "-m", "Copy")
        package = f"git+{copy.as_uri()}"
    else:
        run(sys.executable, "-m", "build", "--no-isolation")  # builds the wheel from the source archive
        package = next(copy.glob("dist/*.whl"))
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "-t", site, package)
    shutil.rmtree(copy)

    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(site), "MECHGRAPH_CACHE": str(tmp_path / "cache")},
    }
    assert str(site) in run(sys.executable, "-c", "import mechgraph; print(mechgraph.__file__)", **options)
    summary = json.loads(run(site / "bin" / "mechgraph", "analyse", "geared_five_bar", "--json", **options))
    assert len(summary["events"]) == 8
    assert (tmp_path / "out" / "geared_five_bar" / "mechanism.png").exists()
    assert any((tmp_path / "cache").iterdir())


def test_a_kept_or_damaged_compile_cache_changes_nothing(tmp_path):
    def pose():
        command = [sys.executable, "-m", "mechgraph", "pose", "stephenson_triad", "--all", "--json"]
        result = subprocess.run(command, capture_output=True, env=os.environ | {"MECHGRAPH_CACHE": str(tmp_path)})
        assert result.returncode == 0
        assert all(line.startswith(b"assembling") for line in result.stderr.splitlines())  # progress, on a slow machine
        return result.stdout, {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}

    output, files = pose()
    assert files
    assert pose() == (output, files)
    for path in files:
        path.write_bytes(path.read_bytes()[:-9])
    assert pose()[0] == output


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_examples_run(example, capsys, float64, monkeypatch):
    monkeypatch.setattr("jax.config.update", lambda name, value: None)  # the fixture stands in for this
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


def test_the_models_in_the_docs_assemble(tmp_path):
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    blocks = [block for page in pages for block in re.findall(r"```toml\n(format.*?)```", page.read_text(), re.DOTALL)]
    assert blocks
    for block in blocks:
        (tmp_path / "model.toml").write_text(block)
        assert mg.pose(mg.load(tmp_path / "model.toml")).ok.all()
