"""The package as a whole: its layers and its installation."""

import ast
import graphlib
import json
import os
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["arithmetic", "errors", "limits", "progress", "showing", "parallel", "wording", "saving"]
LAYERS += ["compiled", "numerics", "model", "structure", "homotopy", "solver", "analysis"]
LAYERS += ["building", "synthesis", "dynamics", "cams", "methods", "fitting", "formats", "studies", "report"]
LAYERS += ["synth", "view", "cli"]


def imports():
    """The modules that each module imports, inside functions and for types too. The two front doors are left out."""
    paths = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("mechgraph/**/*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    found = {name: set() for name in paths.keys() - {"mechgraph", "mechgraph.synth", "mechgraph.__main__"}}
    for name, imported in found.items():
        for node in ast.walk(ast.parse(text := paths[name].read_text())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("mechgraph"):
                assert not any(alias.name.startswith("_") for alias in node.names), f"{name} imports a private name"
                inner = [f"{node.module}.{alias.name}" for alias in node.names]
                imported.update(module if module in paths else node.module for module in inner)
        assert "import_module" not in text, f"{name} hides an import"
    return found


def test_each_layer_imports_only_from_those_before_it():
    for name, imported in imports().items():
        for other in imported - {"mechgraph"}:
            assert LAYERS.index(other.split(".")[1]) <= LAYERS.index(name.split(".")[1]), name


def test_no_imports_go_round_in_a_circle():
    order = list(graphlib.TopologicalSorter(found := imports()).static_order())
    assert found.keys() <= set(order)


def test_no_package_uses_the_private_attributes_of_another():
    defined, used = defaultdict(set), defaultdict(set)
    for path in ROOT.glob("mechgraph/**/*.py"):
        package = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.FunctionDef):
                defined[package].add(node.name)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                defined[package].add(node.target.id)
            elif isinstance(node, ast.Attribute):
                is_own = isinstance(node.value, ast.Name) and node.value.id == "self"
                (defined if is_own else used)[package].add(node.attr)
    of_tuples = {"_replace", "_asdict", "_fields"}
    strays = {(package, name) for package in used for name in used[package] - defined[package] - of_tuples}
    assert not {(package, name) for package, name in strays if name.startswith("_") and not name.endswith("__")}


def test_reading_a_model_and_asking_for_help_need_no_jax():
    program = "import sys, mechgraph.cli; [*map(mechgraph.load, sys.argv[1:])]; sys.exit('jax' in sys.modules)"
    with_loops = Path(__file__).parent / "data" / "robots" / "delta.xml"
    assert subprocess.run([sys.executable, "-c", program, "jansen", with_loops]).returncode == 0


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_runs_when_installed_elsewhere(tmp_path, shared_kernels, source):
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
        "env": os.environ | {"PYTHONPATH": str(site), "MECHGRAPH_CACHE": str(shared_kernels)},
    }
    assert str(site) in run(sys.executable, "-c", "import mechgraph; print(mechgraph.__file__)", **options)
    if source == "git":  # it builds the same wheel, so only its data are looked for
        assert "jansen" in run(site / "bin" / "mechgraph", "models", **options)
        return
    summary = json.loads(run(site / "bin" / "mechgraph", "analyse", "geared_five_bar", "--json", **options))
    assert len(summary["events"]) == 8
    assert "class Stage" in (tmp_path / "out" / "geared_five_bar" / "report.html").read_text("utf-8")
    data = {path.relative_to(ROOT) for path in ROOT.glob("mechgraph/**/*.*") if path.suffix != ".pyc"}
    assert all((site / path).exists() for path in data)


def test_a_kept_or_damaged_compile_cache_changes_nothing(tmp_path):
    def pose():
        command = [sys.executable, "-m", "mechgraph", "pose", "stephenson_triad", "--json"]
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
