"""All that the same parts can do: every assembly, and every circuit with its branches."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import jax
import numpy as np

from mechgraph.analysis.branches import branch_ends, input_span, inputs_at
from mechgraph.analysis.mechanism import MOST_IMAGES, Mechanism, mechanism_of, require_model
from mechgraph.analysis.mobility import is_loose
from mechgraph.analysis.motion import Motion, motion_at, opened
from mechgraph.analysis.names import drive_number
from mechgraph.analysis.parts import Parts
from mechgraph.analysis.seeds import Found
from mechgraph.analysis.solving import circuit_notes, one_setting
from mechgraph.arithmetic import Array
from mechgraph.errors import InputError, NoSolutionError, TooLargeError, blaming, counted, listed
from mechgraph.homotopy import Count
from mechgraph.model.model import Model, dimensions_of, mirror_images, source_of, topology_of
from mechgraph.numerics.tolerances import NEGLIGIBLE
from mechgraph.solver import circuit as traced
from mechgraph.solver.assembly import GroupRoots, Search
from mechgraph.solver.starts import check_size
from mechgraph.solver.stops import turned_into_ranges, within_ranges
from mechgraph.structure.plan import plan_for


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Assemblies(Motion):
    """Poses that are alternatives, not a sequence, with the evidence that none is missing."""

    complete: bool = field(default=False, metadata={"static": True})
    """Whether these are all. If not, `notes` says why."""
    roots: tuple[GroupRoots, ...] = field(default=(), metadata={"static": True})
    """For each group: how it was solved, its real roots, and what became of every root that was expected."""
    mirrored: tuple["Assemblies", ...] = field(default=(), metadata={"static": True})
    """Where only lengths give a link's shape: the assemblies of each other model that turning links over makes."""
    reachable: Annotated[Array, "n"] | None = None
    """(n,), from `inverse`: whether the mechanism comes to this pose if its inputs are driven straight there."""


def assemblies(model: Model, inputs: Any = None, *, circuit: int | None = None) -> Assemblies:
    """Every assembly at these inputs, or at the start's, nearest the drawing first; or only those on one circuit."""
    with blaming(source_of(require_model(model))):
        check_size(plan_for(topology_of(model)))
    mechanism = mechanism_of(model)
    at = one_setting(mechanism_of(model, circuit), inputs)
    result = mechanism.search(at)
    q = result.found.q[:, : len(result.columns)]
    with blaming(source_of(model)):
        images = list(_mirrored(model, mechanism, at * mechanism.units)) if circuit is None else []
        if result.failed is not None and not images:
            raise mechanism.cannot_close(at, result)
        if circuit is not None:
            q = q[:, mechanism.numbered(circuit, drive_number(model, mechanism.plan, None)).curve.find(q) >= 0]
            if not q.size:
                raise NoSolutionError(f"circuit {circuit} does not pass through these inputs. Choose another circuit.")
        found = with_evidence(mechanism, q, result)
        if not len(found) and not images:
            raise NoSolutionError(f"no assembly there lies within the ranges. {found.notes[-1]} Choose other inputs.")
    return replace(found, mirrored=tuple(images))


def _mirrored(model: Model, mechanism: Mechanism, inputs: Array) -> Iterator[Assemblies]:
    if (count := 2 ** len(dimensions_of(model).reversible)) > MOST_IMAGES + 1:
        raise TooLargeError("the links that are not drawn can be turned over in", count, "ways", MOST_IMAGES + 1)
    for image in (model, *mirror_images(model)):
        if image != mechanism.model:
            parts = Parts(image)
            if (result := parts.search(inputs / parts.units)).failed is None:
                yield with_evidence(parts, result.found.q, result)


def with_evidence(mechanism: Parts, q: Array, result: Search) -> Assemblies:
    """Those of the poses that lie within the ranges."""
    doubts = list(result.doubts)
    is_singular = any(group.paths.singular for group in result.roots)
    if is_singular and any(is_loose(mechanism.plan, mechanism.system, pose) for pose in q.T):
        doubts.append("one of them can move while the inputs are at rest")
    notes = [f"There may be more solutions, because {doubt}." for doubt in doubts]
    notes += [
        f"{counted(group.paths.singular, 'root')} of {listed(group.links)} are singular, as at a dead centre."
        for group in result.roots
        if group.paths.singular
    ]
    if mechanism.plan.stops:
        q = turned_into_ranges(mechanism.plan, mechanism.system, q)
        if not (is_within := within_ranges(mechanism.plan, mechanism.system, q)).all():
            notes.append(f"The ranges rule out {counted(int((~is_within).sum()), 'more pose')}.")
        q = q[:, is_within]
    motion = motion_at(mechanism, q)
    values: dict[str, Any] = {entry.name: getattr(motion, entry.name) for entry in fields(motion)}
    return replace(Assemblies(**values), notes=tuple(notes), complete=not doubts, roots=result.roots)


class Circuit(NamedTuple):
    """Ranges are of the input, in radians or the model's units."""

    closed: bool
    turns_fully: bool
    input_range: tuple[float, float]
    branches: tuple[tuple[float, float], ...]
    """The range of each stretch between dead centres, in order round the circuit."""


@dataclass(frozen=True, eq=False)
class Circuits:
    """A sequence of `Circuit`, the start pose's first. Its index is the number by which other functions take one."""

    drive: str
    complete: bool
    """Whether these are all. If not, `notes` says why."""
    method: str
    """How they were found."""
    roots: Count | None
    """What became of every root of the dead-centre equations, where those were needed."""
    notes: tuple[str, ...]
    _model: Model
    _traced: tuple[traced.Circuit, ...] = field(repr=False)

    def __len__(self) -> int:
        return len(self._traced)

    def __getitem__(self, number: int) -> Circuit:
        circuit = self._traced[number]
        ends = inputs_at(circuit, branch_ends(circuit)).tolist()
        branches = tuple((min(pair), max(pair)) for pair in pairwise(ends))
        return Circuit(circuit.laps > 0, circuit.turns_fully, input_span(circuit), branches)

    def __iter__(self) -> Iterator[Circuit]:
        return map(self.__getitem__, range(len(self)))

    def locate(self, motion: Motion) -> tuple[Array, Array]:
        """The circuit and the branch of each pose, or −1 for both where it lies on none."""
        _, state = opened(motion)
        if motion.model != self._model:
            raise InputError("these poses belong to another model. Find that model's circuits.")
        numbers, branches = np.full((2, len(motion)), -1)
        for number, circuit in reversed(list(enumerate(self._traced))):
            places, ends = circuit.curve.find(state.q), branch_ends(circuit)
            numbers[places >= 0] = number
            branches[places >= 0] = np.searchsorted(ends[1:], places[places >= 0] - NEGLIGIBLE) % (len(ends) - 1)
        return numbers, branches


def circuits(model: Model, *, drive: str | None = None) -> Circuits:
    """Every circuit, small isolated ones included. Of several inputs, `drive` or else the first moves."""
    mechanism = mechanism_of(model)
    number = drive_number(model, mechanism.plan, drive)
    found = mechanism.circuits(number)
    complete, notes = coverage(found)
    notes = [*mechanism.notes, *notes]
    return Circuits(
        model.inputs[number], complete, found.method, found.paths, tuple(notes), mechanism.model, tuple(found.circuits)
    )


def drawn_circuit(model: Model, drive: str | None) -> Circuits:
    """The start pose's alone, with no search for others."""
    mechanism = mechanism_of(model)
    number = drive_number(model, mechanism.plan, drive)
    return Circuits(model.inputs[number], False, "", None, (), mechanism.model, (mechanism.circuit(number),))


def coverage(found: Found) -> tuple[bool, list[str]]:
    """Whether a search has all of every circuit, and what to say of it."""
    notes = list(dict.fromkeys(note for circuit in found.circuits for note in circuit_notes(circuit)))
    notes += [f"There may be other circuits, because {doubt}." for doubt in found.doubts]
    return not found.doubts and all(circuit.ending.is_whole for circuit in found.circuits), notes
