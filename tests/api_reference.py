"""Make docs/api.md from the docstrings: `python tests/api_reference.py`. A test holds that the page is up to date."""

import ast
import inspect
import textwrap
from itertools import pairwise
from pathlib import Path

import mechgraph as mg

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
_HEADING = """# API reference

This page is made from the docstrings by `make docs`. [python.md](python.md) is the guide.
"""


def call(name, function):
    """With its arguments and their defaults, but no types."""
    signature = inspect.signature(function)
    arguments = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return f"{name}{signature.replace(parameters=arguments, return_annotation=signature.empty)}"


def fields(cls):
    """Each public field, with the string that follows it in the source."""
    (tree,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    for node, after in pairwise([*tree.body, None]):
        if isinstance(node, ast.AnnAssign) and not node.target.id.startswith("_"):
            is_text = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
            yield node.target.id, after.value.value if is_text else ""


def members(cls):
    found = dict(fields(cls))
    for name, value in vars(cls).items():
        if not name.startswith("_") and name not in found:
            member = getattr(cls, name)
            found[call(name, member) if inspect.isroutine(member) and callable(member) else name] = value.__doc__ or ""
    return found


def entry(name, value):
    if inspect.isfunction(value):
        return f"### {name}\n\n`{call(name, value)}`\n\n{inspect.getdoc(value) or ''}".strip()
    (tree,) = ast.parse(textwrap.dedent(inspect.getsource(value))).body
    rows = [f"- `{key}`{': ' if text else ''}{' '.join(text.split())}" for key, text in members(value).items()]
    return "\n\n".join(filter(None, [f"### {name}", ast.get_docstring(tree), "\n".join(rows)]))


def page():
    parts = [_HEADING.strip()]
    for module in (mg, mg.synth):
        names = sorted((name for name in module.__all__ if name != "synth"), key=lambda name: (name.lower(), name))
        parts += [f"## {module.__name__}", *(entry(name, getattr(module, name)) for name in names)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
