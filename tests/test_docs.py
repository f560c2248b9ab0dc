"""Every example in the README, the docs and examples/ runs.

A page's blocks run in order, in one folder. A TOML block is saved under the name in its first line's comment.
Of the shell's lines, those of mechgraph are run; CI itself runs those of make and pip.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import api_reference
import pytest
from commands import run

import mechgraph as mg

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def in_a_clone(tmp_path, monkeypatch, float64):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("jax.config.update", lambda name, value: None)  # the fixture stands in for this
    monkeypatch.setattr("webbrowser.open", lambda address: None)
    monkeypatch.setattr("werkzeug.serving.BaseWSGIServer.serve_forever", lambda server: server.server_close())


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_examples_run(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_page_runs_and_its_links_lead_somewhere(page):
    text, names = page.read_text("utf-8"), {"mg": mg}
    for language, block in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, names)
        elif language == "toml":
            (path := Path(re.match(r"# (\S+\.toml)\n", block)[1])).write_text(block, "utf-8")
            assert mg.pose(mg.synth.load_task(path).model if "positions" in block else mg.load(path)).ok.all()
        else:
            for program, *arguments in (
                shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines()
            ):
                assert program in ("make", "pip") or (program == "mechgraph" and run(*arguments).stdout)
    for file, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        assert (target := page.parent / (file or page.name)).exists()
        assert not heading or f"# {heading.replace('-', ' ')}\n" in target.read_text("utf-8").lower()


def test_every_page_is_listed_and_every_public_name_documented():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])
    for module, pattern in ((mg, "docs/python.md"), (mg.synth, "docs/*.md")):
        reference = "".join(page.read_text("utf-8") for page in ROOT.glob(pattern) if page.name != "api.md")
        for name in module.__all__:
            assert getattr(module, name).__name__.removeprefix("mechgraph.") == name
            assert f"`{name}" in reference or f"`synth.{name}" in reference


def test_the_reference_is_that_of_the_docstrings():
    assert api_reference.PAGE.read_text("utf-8") == api_reference.page(), "run `make docs`"
