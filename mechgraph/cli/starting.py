"""The commands that give a model to start from."""

from pathlib import Path
from typing import Annotated

import typer

import mechgraph as mg
from mechgraph.cli.app import app, replying
from mechgraph.cli.options import Json
from mechgraph.errors import InputError, counted
from mechgraph.saving import require_new


@app.command()
def models(as_json: Json = False) -> None:
    """List the bundled models, which any command takes by name."""
    with replying(as_json) as reply:
        titles = {name: mg.load(name).name for name in mg.bundled_models()}
        reply.document = {"models": [{"name": name, "title": title} for name, title in titles.items()]}
        reply.lines = [f"{name:{max(map(len, titles))}}  {title}" for name, title in titles.items()]


@app.command()
def atlas(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A number of links, a chain such as 8.13, or an entry such as 8.13.2."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the entry as a new model file.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="Draw it at random.")] = None,
    as_json: Json = False,
) -> None:
    """List the chains and inversions up to ten links, or start a model from one."""
    from mechgraph.structure.atlas import SIZES, WITH_TWO_INPUTS  # networkx is slow to import

    with replying(as_json) as reply:
        size = (name or "").partition(".")[0]
        sizes = [links for links in (*SIZES, WITH_TWO_INPUTS) if str(links) == size] if name else SIZES
        entries = [
            e for links in sizes for e in mg.atlas(links).values() if not name or f"{e.name}.".startswith(f"{name}.")
        ]
        if not entries:
            raise InputError(f"the atlas has no entry '{name}'. `mechgraph atlas 8` lists those with eight links.")
        reply.document = {"entries": [entry._asdict() | {"chain": entry.chain} for entry in entries]}
        if out:
            if len(entries) > 1:
                raise InputError(
                    f"--out needs one entry, and this names {len(entries)}. Name one, such as {entries[0].name}."
                )
            require_new(out)
            entries[0].model(seed).save(out)
            reply.document["file"], reply.lines = str(out), [f"Written to {out}: {entries[0].title}"]
        elif name:
            reply.lines = [f"{e.name:10}{e.title:26}{' '.join(f'{a}-{b}' for a, b in e.joints)}" for e in entries]
        else:
            for links in SIZES:
                found = mg.atlas(links).values()
                chains = counted(len({entry.chain for entry in found}), "chain")
                reply.lines.append(f"{links:2} links: {chains}, {counted(len(found), 'inversion')}")
