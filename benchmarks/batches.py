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
EASY = [0.8, 3.2, 2.7], [1.2, 3.8, 3.3]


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


def as_an_optimiser_draws() -> Iterator[Result]:
    """Ground 4, crank 0.5 to 2.5, coupler and rocker 2 to 5. Many of these jam, and some do not assemble at all."""
    model, random = peers.bare_four_bar(), np.random.default_rng(0)
    designs, easy = random.uniform([0.5, 2, 2], [2.5, 5, 5], (10_000, 3)), random.uniform(*EASY, (10_000, 3))

    def path(design: jax.Array) -> tuple[jax.Array, jax.Array]:
        motion = mg.solve(model, INPUTS, dict(zip(LENGTHS, design)))
        return motion.points["B"], motion.ok

    ours, ensemble = in_chunks(path, 100), ensemble_of(designs)
    (points, ok), exact = ours(designs), by_hand(designs)[..., 0]
    assert (ok == np.isfinite(exact)).mean() > 0.99
    assert_allclose(points[ok, 0], exact[ok], atol=1e-7)
    times = race(lambda: ours(designs), lambda: ensemble.simulate(360, store=False), 3)
    yield speed_up("10,000 four-bars as an optimiser draws them", "pylinkage", times, 12)
    yield slow_down("The same", "easy ones", race(lambda: ours(designs), lambda: ours(easy), 3), 1.5)


def ensemble_of(designs: np.ndarray) -> Ensemble:
    starts = np.zeros((len(designs), 4, 2))
    starts[:, 1, 0], starts[:, 2, 0], starts[:, 3] = 4, designs[:, 0], (3, 3)
    return Ensemble(peers.four_bar(360), designs, starts)


def four_bars() -> Iterator[Result]:
    model, designs = peers.bare_four_bar(), np.random.default_rng(0).uniform(*EASY, (10_000, 3))
    target = mg.solve(model, INPUTS).points["B"]

    def path(design: jax.Array) -> jax.Array:
        return mg.solve(model, INPUTS, dict(zip(LENGTHS, design))).points["B"]

    ours, hand, ensemble = in_chunks(path, 100), jax.jit(by_hand), ensemble_of(designs)
    assert_allclose(ours(designs), ensemble.simulate(360, store=False)[:, :, 3], atol=1e-9)
    assert_allclose(ours(designs), hand(designs), atol=1e-9)
    times = race(lambda: ours(designs), lambda: ensemble.simulate(360, store=False), 3)
    yield speed_up("10,000 four-bars × 360 steps", "pylinkage", times, 25)
    yield slow_down("The same", "by hand", race(lambda: ours(designs), lambda: hand(designs).block_until_ready(), 5), 3)
    whole = jax.jit(jax.vmap(path))
    times = race(lambda: whole(designs).block_until_ready(), lambda: hand(designs).block_until_ready(), 3)
    yield slow_down("The same, under a plain `vmap`", "by hand", times, 3)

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

    turns = in_chunks(lambda crank: mg.solve(model, inputs, {"crank": crank}).ok.all(), 50)
    longest = (tried := np.linspace(0.3, 3, 1000))[np.argmin(turns(tried))]
    mixed = np.random.default_rng(0).permutation(np.linspace(0.3, 0.3 + (longest - 0.3) / 0.7, 1000))
    times = race(lambda: ours(mixed), lambda: ours(cranks), 2)
    yield slow_down(f"The same, where {1 - turns(mixed).mean():.0%} cannot turn fully", "easy ones", times, 3)


def results() -> Iterator[Result]:
    with jax.enable_x64(True):
        yield from four_bars()
        yield from as_an_optimiser_draws()
        yield from triads()
