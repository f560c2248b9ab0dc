"""The one description of a mechanism."""

import copy
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from mechgraph.arithmetic import Number
from mechgraph.errors import InputError, blaming, unknown
from mechgraph.model import files
from mechgraph.model.curves.drawings import with_files_read
from mechgraph.model.dimensions import Dimensions
from mechgraph.model.foreign import read_any
from mechgraph.model.loading import Loading, read_loading
from mechgraph.model.reader import FORMAT, read
from mechgraph.model.topology import Numbers, Topology
from mechgraph.model.typed import Source, Typed, typed_dimensions
from mechgraph.showing import Shown

_MAGNIFIED = 10
"""The most by which a link's shape is taken to magnify the rounding of its lengths."""


class Model(Shown):
    """A mechanism as its user declared it. It is checked when made, and never changes.

    The keywords are the tables of a model file, with angles in degrees as in the file:

        Model(links={"ground": ["O"], "arm": ["O", "P"]}, lengths={"O-P": 2}, inputs=[{"link": "arm"}])
    """

    def __init__(self, /, **tables: Any) -> None:
        self._source: str | None = None
        self._document = with_files_read({"format": FORMAT} | plain(tables), Path())
        self._topology, self._numbers = read(self._document)
        self._dimensions = Dimensions(self._topology, self._numbers)
        if not self._dimensions.valid:  # if rounding may be the cause, the lengths are made to agree on assembly
            self._dimensions.validate(slack=math.inf)
            roundings = (own.rounding for own in typed_of(self) if own.source is not Source.ROUGH)
            self._dimensions.validate(slack=_MAGNIFIED * max(roundings, default=0.0))
        self._loading = read_loading(self._document, self._topology, self._numbers.sizes.parameters)
        self._loading.validate(self._dimensions.parameters)
        self._derived: dict[Any, Any] = {}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Model":
        """The model that a file with this content describes."""
        if not isinstance(document, Mapping):
            raise InputError(f"a model is a table of named parts, not a {type(document).__name__}. Start with [links].")
        return cls(**{str(key): table for key, table in document.items()})

    def to_dict(self) -> dict[str, Any]:
        """Everything that the model was made from, expressions included."""
        return copy.deepcopy(self._document)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as TOML, or as JSON if the name ends in .json."""
        files.write_document(self._document, Path(path))

    def with_parameters(self, /, **values: float | str) -> "Model":
        """The same model with new values, or new expressions, for some of its parameters."""
        given = self._document.get("parameters", {})
        with blaming(self._source):
            for name in values:
                if name not in given:
                    raise InputError(unknown("parameter", name, given))
        return _from_source(self._document | {"parameters": given | values} if values else self._document, self._source)

    @property
    def name(self) -> str:
        return self._document.get("name") or (Path(self._source).stem if self._source else "mechanism")

    @property
    def units(self) -> str | None:
        return self._document.get("units")

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, in the file's units."""
        return {name: float(self._dimensions.parameters[name]) for name in self._document.get("parameters", {})}

    @property
    def links(self) -> dict[str, tuple[str, ...]]:
        """Each link's points."""
        return dict(self._topology.links)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The inputs' names, in the order in which their values are given."""
        return tuple(drive.name for drive in self._topology.inputs)

    @property
    def phases(self) -> tuple[str, ...]:
        """The names of the phases of a variable topology, in order."""
        return tuple(phase.name for phase in self._numbers.phases)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self._topology, self._document) == (other._topology, other._document)

    def __hash__(self) -> int:
        return hash(self._topology)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_source, (self._document, self._source)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {len(self._topology.links)} links, inputs {list(self.inputs)}>"


@dataclass(frozen=True, repr=False)
class SpelledOut:
    """A model whose `repr` says all about it, so that code compiled for it can be kept on disk."""

    model: Model

    def __repr__(self) -> str:
        return repr(self.model.to_dict())


# A model's attributes are kept for good, so the rest of the program reaches its parts through these.


def topology_of(model: Model) -> Topology:
    return model._topology


def numbers_of(model: Model) -> Numbers:
    return model._numbers


def dimensions_of(model: Model) -> Dimensions:
    return model._dimensions


def dimensions_at(model: Model, changes: Mapping[str, Number] | None) -> Dimensions:
    """With some of its parameters changed. The values may be traced."""
    return Dimensions(model._topology, model._numbers, changes)


def loading_of(model: Model) -> Loading:
    return model._loading


def typed_of(model: Model) -> list[Typed]:
    return typed_dimensions(model._document, model._numbers, model._dimensions)


def notes_of(model: Model) -> list[str]:
    return model._document.get("notes", [])


def source_of(model: Model) -> str | None:
    """The file or the name that it was loaded from."""
    return model._source


def derived_from(model: Model) -> dict[Any, Any]:
    """A place to keep what has been worked out from it."""
    return model._derived


def require_planar(model: Model, job: str, remedy: str = "Give a planar one") -> None:
    """`job` begins a sentence, as 'instant centres are' does."""
    if isinstance(model, Model) and model._topology.is_spatial:
        with blaming(model._source):
            raise InputError(f"{job} for planar models only, and this one has three coordinates. {remedy}.")


def is_an_angle(model: Model, name: str) -> bool:
    return model._topology.quantity(name).is_angle


def with_tables(model: Model, **tables: Any) -> Model:
    """The same model, with some of its file's keys replaced."""
    return _from_source(model._document | tables, model._source)


def with_range(model: Model, drive: int, low: float, high: float) -> Model:
    """With this range for one input, in a file's units. A start outside it moves to its nearer end."""
    rows, start = model.to_dict()["inputs"], model._numbers.starts[drive]
    rows[drive]["range"] = [low, high]
    if start and not low <= (value := float(start.evaluate(model._dimensions.parameters))) <= high:
        rows[drive]["start"] = min(max(value, low), high)
    return with_tables(model, inputs=rows)


def mirror_images(model: Model) -> Iterator[Model]:
    """The other models that the lengths allow, with the fewest links turned over first."""
    links = model._dimensions.reversible
    for chosen in (chosen for count in range(len(links)) for chosen in combinations(links, count + 1)):
        yield with_tables(model, mirrored=list(chosen))


def load(source: str | os.PathLike[str]) -> Model:
    """Read a model from a TOML or JSON file or another program's, or by the name of a bundled one."""
    if not isinstance(source, (str, bytes, os.PathLike)):
        raise InputError(
            f"load takes a path or a name, not a {type(source).__name__}. For tables, use Model.from_dict."
        )
    with blaming(source := os.fsdecode(source)):
        document = read_any(source)
        if isinstance(document, dict) and "curves" in document:
            document = with_files_read(document, files.locate(os.fspath(source)).parent)
        return _from_source(document, os.fspath(source))


def _from_source(document: Any, source: str | None) -> Model:
    with blaming(source):
        model = Model.from_dict(document)
    model._source = source
    return model


def plain(value: Any, depth: int = 0) -> Any:
    """A deep copy in the types that a file can hold: tuples and arrays become lists, and None means 'not given'."""
    if depth > 20:
        raise InputError("the tables are nested too deeply. No model needs over five levels.")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return value.tolist()
    return [plain(item, depth + 1) for item in value] if isinstance(value, (list, tuple)) else value
