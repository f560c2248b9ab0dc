"""The polynomial solver on its own, on systems whose roots are known."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mechgraph import homotopy
from mechgraph.homotopy import paths, roots


@dataclass(frozen=True)
class Univariate(homotopy.Family):
    def residual(self, x, p, constants):
        return sum(coefficient * x**power for power, coefficient in enumerate(p[::-1]))


@dataclass(frozen=True)
class TwoConics(homotopy.Family):
    def residual(self, x, p, constants):
        monomials = jnp.stack([x[0] ** 2, x[0] * x[1], x[1] ** 2, x[0], x[1], jnp.ones_like(x[0])])
        return jnp.stack([(p[:6] * monomials).sum(axis=0), (p[6:] * monomials).sum(axis=0)])


def generic(family, unknowns, parameters, most=1000):
    random, root = np.random.default_rng(0), np.full(unknowns, 0.6 + 0.5j)
    return homotopy.generic_roots(family, (), root, family.member_through(root, np.eye(parameters), (), random), most)


def solved(family, unknowns, parameters):
    return homotopy.solve(generic(family, unknowns, len(parameters)), np.array(parameters, complex)[:, None])[0]


def test_monodromy_finds_every_root_and_the_same_each_time():
    found = generic(Univariate(), 1, 10)
    assert found.settled
    assert_allclose(np.sort_complex(found.roots[0]), np.sort_complex(np.roots(found.parameters)), atol=1e-10)
    assert np.array_equal(found.roots, generic(Univariate(), 1, 10).roots)
    assert not generic(Univariate(), 1, 10, most=3).settled


def test_many_members_at_once():
    targets = np.random.default_rng(1).normal(size=(10, 20))
    for target, found in zip(targets.T, homotopy.solve(generic(Univariate(), 1, 10), targets + 0j)):
        assert found.paths[:5] == (9, 9, 0, 0, 0)
        assert abs(found.x[0][:, None] - np.roots(target)).min(axis=0).max() < 1e-10


@pytest.mark.parametrize(
    ("zeros", "ends"),
    [
        ([1, 1, 2, 3, 4, -1, -2, 1j, 5], (7, 2, 0)),
        ([1, 1, 1, 3, 4, -1, -2], (4, 3, 2)),
        ([1, 2], (2, 0, 7)),
        ([1, 1 + 1e-2, 2, 3, 4, -1, -2, 1j, 500], (9, 0, 0)),
    ],
)
def test_singular_and_infinite_ends_are_told_apart(zeros, ends):
    found = solved(Univariate(), 1, np.pad(np.poly(zeros), (9 - len(zeros), 0)))
    assert found.paths[:5] == (9, *ends, 0)
    assert abs(found.x[0][:, None] - zeros).min(axis=0).max() < 1e-2


def test_two_circles_meet_twice_at_infinity():
    found = solved(TwoConics(), 2, [1, 0, 1, 0, 0, -25, 1, 0, 1, -12, 0, 11])
    assert found.paths[:5] == (4, 2, 0, 2, 0)
    assert_allclose(sorted(found.x.T.real.tolist(), key=lambda root: root[1]), [[3, -4], [3, 4]])


@pytest.mark.parametrize(("failures", "lost"), [(2, 0), (99, 1)])
def test_a_lost_path_is_retried_and_else_reported(monkeypatch, failures, lost):
    calls = []

    def track(*arguments):
        ends = paths.track(*arguments)
        calls.append(ends)
        return ends._replace(
            kind=np.where((abs(ends.x[0] - 3) < 0.1) & (len(calls) <= failures), paths.End.LOST, ends.kind)
        )

    monkeypatch.setattr(roots, "track", track)
    assert solved(Univariate(), 1, np.poly([1, 2, 3, -1, -2, -3, 1j, -1j, 0.5])).paths[:5] == (9, 9 - lost, 0, 0, lost)
