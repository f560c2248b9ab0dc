"""A slider's change on the tuning page, from the request to the JSON, beside the solving that it needs."""

from collections.abc import Iterator
from itertools import count

from timing import Result, race, slow_down

import mechgraph as mg
from mechgraph.view.server import application
from mechgraph.view.tuning import Tuning


def results() -> Iterator[Result]:
    model, cranks = mg.load("stephenson_six_bar"), (0.9 + 1e-4 * k for k in count())
    client, headers = application(Tuning(model.name, model), 8123).test_client(), {"Host": "localhost:8123"}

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
