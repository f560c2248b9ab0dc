"""Many designs at once, through `mg.solve` under jit and vmap, as a user's own optimiser would call it."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import peers
from numpy.testing import assert_allclose
from pylinkage.population import Ensemble
from timing import Result, race, slow_down, speed_up

import mechgraph as mg

INPUTS = np.arange(1, 361) * (2 * np.pi / 360)
LENGTHS = ("crank", "coupler", "rocker")


def in_chunks(function: Callable[[Any], Any], size: int) -> Callable[[Any], Any]:
    """Chunks keep the work in the processor's cache."""
    compiled = jax.jit(lambda designs: jax.lax.map(function, designs, batch_size=size))
    return lambda designs: jax.block_until_ready(compiled(designs))


def by_hand(designs: jax.Array) -> jax.Array:
    """The pin B of this four-bar alone: no check, no angles, and no word of a branch."""
    a, b, c = designs.T[..., None]
    x, y = a * np.cos(INPUTS), a * np.sin(INPUTS)
    square = (4 - x) ** 2 + y**2
    along = (b**2 - c**2 + square) / (2 * square)
    across = jnp.sqrt(b**2 / square - along**2)
    return jnp.stack([x + along * (4 - x) + across * y, y - along * y + across * (4 - x)], axis=-1)


def four_bars() -> Iterator[Result]:
    model, designs = (
        peers.bare_four_bar(),
        np.random.default_rng(0).uniform([0.8, 3.2, 2.7], [1.2, 3.8, 3.3], (10_000, 3)),
    )
    target = mg.solve(model, INPUTS).points["B"]

    def path(design: jax.Array) -> jax.Array:
        return mg.solve(model, INPUTS, dict(zip(LENGTHS, design))).points["B"]

    starts = np.zeros((len(designs), 4, 2))
    starts[:, 1, 0], starts[:, 2, 0], starts[:, 3] = 4, designs[:, 0], (3, 3)
    ensemble = Ensemble(peers.four_bar(360), designs, starts)
    ours, hand = in_chunks(path, 100), jax.jit(by_hand)
    assert_allclose(ours(designs), ensemble.simulate(360, store=False)[:, :, 3], atol=1e-9)
    assert_allclose(ours(designs), hand(designs), atol=1e-9)
    times = race(lambda: ours(designs), lambda: ensemble.simulate(360, store=False), 3)
    yield speed_up("10,000 four-bars × 360 steps", "pylinkage", times, 25)
    yield slow_down("The same", "by hand", race(lambda: ours(designs), lambda: hand(designs).block_until_ready(), 5), 3)

    slopes = in_chunks(jax.value_and_grad(lambda design: ((path(design) - target) ** 2).sum()), 100)
    assert_allclose(slopes(designs)[1], jax.grad(lambda d: ((by_hand(d) - target) ** 2).sum())(designs), atol=1e-8)
    times = race(lambda: slopes(designs), lambda: ensemble.simulate(360, store=False), 3)
    yield speed_up("The same, with a loss and its gradient", "pylinkage, positions alone,", times, 4)


def triads() -> Iterator[Result]:
    model, cranks = mg.load("stephenson_triad"), np.linspace(0.3, 0.6, 1000)
    inputs = INPUTS - INPUTS[0]
    ours = in_chunks(lambda crank: mg.solve(model, inputs, {"crank": crank}).points["B"], 50)
    peer = peers.triad(mg.sweep(model.with_parameters(crank=cranks[-1])))
    assert_allclose(ours(cranks)[-1], peer(), atol=1e-6)
    time, one = race(lambda: ours(cranks), peer, 5)
    yield speed_up("1,000 triads × 360 steps", "slvs, 1,000 times one,", (time, 1000 * one), 60)


def results() -> Iterator[Result]:
    with jax.enable_x64(True):
        yield from four_bars()
        yield from triads()
