"""An independent search for the assemblies of a drawn, pin-jointed model. It shares no code with the solver."""

import networkx as nx
import numpy as np

import mechgraph as mg


def loop_vectors(model):
    """(loops, links): each link's drawn vector in each loop. Turned as its links are, a loop sums to zero."""
    at = {name: complex(*xy) for name, xy in model.to_dict()["points"].items()}
    graph = nx.Graph((link, point) for link, points in model.links.items() for point in points)
    legs = [
        {
            node: at[cycle[(k + 1) % len(cycle)]] - at[cycle[k - 1]]
            for k, node in enumerate(cycle)
            if node in model.links
        }
        for cycle in nx.cycle_basis(graph, "ground")
    ]
    return np.array([[loop.get(link, 0) for link in model.links] for loop in legs])


def multi_start(model, turn=0.0, starts=2000):
    """(assemblies, links): each link's rotor from the drawing, with the input turned so far from it."""
    vectors, free = loop_vectors(model), np.array([link not in ("ground", *model.inputs) for link in model.links])
    angles = np.random.default_rng(0).uniform(-np.pi, np.pi, (starts, len(free))) * free
    angles += turn * np.isin(list(model.links), model.inputs)
    for _ in range(60):
        terms = vectors * np.exp(1j * angles)[:, None]
        gaps, slopes = terms.sum(axis=2, keepdims=True), 1j * terms[..., free]
        step = np.linalg.solve(np.hstack([slopes.real, slopes.imag]), np.hstack([gaps.real, gaps.imag]))[..., 0]
        angles[:, free] -= step / np.maximum(1, abs(step).max(axis=1, keepdims=True))
    left, found = np.exp(1j * angles)[abs(gaps).max(axis=(1, 2)) < 1e-11], []
    while len(left):
        found.append(left[0])
        left = left[abs(left - left[0]).max(axis=1) > 1e-6]
    return np.reshape(found, (-1, len(free)))


def assert_same_assemblies(model, turn=0.0, starts=2000):
    """Returns our assemblies, or None if there are none."""
    start, theirs = mg.pose(model), multi_start(model, turn, starts)
    try:
        found = mg.assemblies(model, start.inputs.ravel() + turn)
    except mg.NoSolutionError:
        assert not len(theirs)
        return None
    ours = np.exp(1j * np.transpose([found.angles[link] - start.angles[link] for link in model.links]))
    assert found.complete
    assert len(ours) == len(theirs)
    assert abs(ours[:, None] - theirs).max(axis=2).min(axis=0).max() < 1e-7
    return found


def assert_circuits_hold_every_assembly(model, turns=(0.0, 2.0, 4.0)):
    """The circuits close, and each assembly that the independent search finds has a branch of its own."""
    circuits = mg.circuits(model)
    assert circuits.complete
    assert all(circuit.closed for circuit in circuits)
    for turn in turns:
        value = mg.pose(model).inputs[0] + turn
        passes = sum(
            np.floor((high - value) / (2 * np.pi) - 1e-9) - np.floor((low - value) / (2 * np.pi) - 1e-9)
            for circuit in circuits
            for low, high in circuit.branches
        )
        found = assert_same_assemblies(model, turn)
        assert passes == (len(found) if found else 0)
        assert found is None or (circuits.locate(found)[0] >= 0).all()
    return circuits
