"""Changes in the editor, from the request to the JSON, beside the solving that they need."""

import json
import threading
import time
from collections.abc import Iterator
from itertools import count
from statistics import median
from typing import Any
from urllib.request import Request, urlopen

from timing import Result, race, slow_down

import mechgraph as mg
from mechgraph.view.server import application, server_for
from mechgraph.view.tuning import Tuning


def results() -> Iterator[Result]:
    model, cranks = mg.load("stephenson_six_bar"), (0.9 + 1e-4 * k for k in count())
    client, headers = application(Tuning("stephenson_six_bar", model), 8123).test_client(), {"Host": "localhost:8123"}

    def slide() -> None:
        change = {"set": ["crank", next(cranks)]}
        assert (
            b'"tracks"'
            in client.post("/change", json=change, headers=headers | {"Origin": "http://localhost:8123"}).data
        )

    def bare(circuit: int | None) -> None:
        changed = model.with_parameters(crank=next(cranks))
        mg.sweep(changed), mg.events(changed, circuit=circuit)

    yield slow_down("A slider's change on a six-bar", "sweep and events", race(slide, lambda: bare(None), 10), 2)
    yield slow_down("The same", "on one circuit only", race(slide, lambda: bare(0), 10), 2)
    yield from editing()


def editing() -> Iterator[Result]:
    """Whole round trips over loopback, on an eight-link whose every answer is new."""
    server = server_for(None)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    address, model, steps = f"http://127.0.0.1:{server.port}", mg.load("eight_link"), count(1)
    document, at = model.to_dict(), {name: path[0] for name, path in mg.pose(model).points.items()}

    def edit(document: dict[str, Any], change: dict[str, Any]) -> dict[str, Any]:
        headers = {"Origin": address, "Content-Type": "application/json"}
        body = json.dumps({"model": document, "change": change}).encode()
        with urlopen(Request(f"{address}/editor/edit", body, headers)) as response:
            return json.load(response)

    def drag() -> None:
        assert edit(document, {"do": "move", "point": "J", "to": (at["J"] + 1e-4 * next(steps)).tolist()})["moves"]

    def bare() -> None:
        changed = model.with_parameters(
            **{name: value + 1e-5 * next(steps) for name, value in [*model.parameters.items()][:1]}
        )
        mg.sweep(changed), mg.events(changed, circuit=0)

    dragging, solving = race(drag, bare, 10)
    yield slow_down("A drag on an eight-link", "sweep and events", (dragging, solving), 3)
    times = []
    for first, second in (("B", "J"), ("C", "G"), ("I", "H"), ("D", "J"), ("B", "G")):  # each makes another topology
        pin = {"at": ((at[first] + at[second]) / 2 + (at[second] - at[first])[::-1] * (-0.8, 0.8)).tolist()}
        half = edit(document, {"do": "link", "spots": [{"at": at[first].tolist(), "point": first}, pin]})["model"]
        began = time.perf_counter()
        assert edit(half, {"do": "link", "spots": [pin, {"at": at[second].tolist(), "point": second}]})["moves"]
        times.append(time.perf_counter() - began)
    yield slow_down("Adding a dyad, the median of five", "a drag", (median(times), dragging), 10)
    yield slow_down("The same, the slowest", "a drag", (max(times), dragging), 10)
    server.shutdown()
