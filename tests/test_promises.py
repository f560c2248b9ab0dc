"""What every later release must keep: the public names, and files of format 1. Their data may only be added to."""

import dataclasses
import hashlib
import inspect
import json
import tomllib
from pathlib import Path

import pytest
import typer
from numpy.testing import assert_allclose

import mechgraph as mg
from mechgraph.cli import app

DATA = Path(__file__).parent / "data"


def arguments(name, function):
    """A line for the function, and one for each argument with its place and its default."""
    yield name
    for number, argument in enumerate(inspect.signature(function).parameters.values()):
        place = f"{number}: " * (argument.kind is argument.POSITIONAL_OR_KEYWORD)
        if argument.name != "self":
            yield f"{name}({place}{argument.name}{f'={argument.default!r}' * (argument.default is not argument.empty)})"


def python_names(module):
    for name in module.__all__:
        value, name = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(value):
            yield from python_names(value)
        elif inspect.isfunction(value):
            yield from arguments(name, value)
        else:
            yield from arguments(name, value) if value in (mg.Model, mg.synth.Task) else [name]
            fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
            for member in sorted(key for key in {*fields, *vars(value)} if not key.startswith("_")):
                is_method = inspect.isroutine(found := getattr(value, member, None))
                yield from arguments(f"{name}.{member}", found) if is_method else [f"{name}.{member}"]


def command_names(name, command):
    yield name
    yield from (f"{name} {flag}" for option in command.params for flag in option.opts if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_names(f"{name} {word}", inner)


def public_names():
    return {*python_names(mg), *command_names("mechgraph", typer.main.get_command(app))}


def test_the_public_names_are_those_that_were_promised():
    promised = set((DATA / "public_names.txt").read_text().splitlines())
    assert not promised - public_names(), "a release may not take these away"
    assert not public_names() - promised, "add these to the list, if they are to be kept for good"


def test_the_atlas_keeps_its_numbers():
    entries = [(name, entry.joints) for links in (4, 6, 8, 10) for name, entry in mg.atlas(links).items()]
    assert hashlib.sha256(json.dumps(entries).encode()).hexdigest()[:16] == "87c733af07ca8631"


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("drawn.toml", {"B": [4, 4], "P": [1, 4]}),
        ("geared.json", {"B": [2, -1], "P": [8, 0]}),  # the first wheel is at 45°, and the last at 2 × 45° + 90°
        ("loaded.toml", {"B": [5, -3], "C": [2, -3]}),
        ("machine.toml", {"B": [4, 0], "P": [1, -5]}),
    ],
)
def test_a_model_of_format_1_opens_whole(name, points):
    model, text = mg.load(DATA / "format_1" / name), (DATA / "format_1" / name).read_text()
    assert model.to_dict() == (json if name.endswith("json") else tomllib).loads(text)
    assert_allclose([mg.pose(model).points[point][0] for point in points], list(points.values()), atol=1e-12)


def test_curves_of_format_1_open_whole():
    path = DATA / "format_1" / "curves.toml"
    assert mg.load(path).to_dict() == tomllib.loads(path.read_text())


def test_loads_and_tasks_of_format_1_keep_their_meaning():
    effort = mg.forces(mg.pose(mg.load(DATA / "format_1" / "loaded.toml"))).efforts[0, 0]
    assert effort == pytest.approx(10 + 5 + 20 + 7 - 4)  # three weights, the force and the torque
    task = mg.synth.load_task(DATA / "format_1" / "task.toml")
    assert task.to_dict()["positions"] == tomllib.loads((DATA / "format_1" / "task.toml").read_text())["positions"]


@pytest.mark.parametrize("read", [mg.load, mg.synth.load_task])
def test_a_newer_format_is_refused_with_the_reason(tmp_path, read):
    (tmp_path / "new.toml").write_text("format = 2\n[cams]\n")
    with pytest.raises(mg.InputError, match=r"has format 2.*Upgrade"):
        read(tmp_path / "new.toml")
