"""`fit`: from a goal to checked designs."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mechgraph.analysis.mechanism import mechanism_of
from mechgraph.arithmetic import DEGREE
from mechgraph.errors import InputError, NoSolutionError, listed
from mechgraph.fitting.goals import Goal
from mechgraph.fitting.multistart import fitted, problems_for
from mechgraph.fitting.outcomes import Clock, Outcome, by_error, front_of
from mechgraph.fitting.problem import Brief, Loss, Problem
from mechgraph.fitting.search.chains import MOST_LINKS
from mechgraph.fitting.search.searching import searched, setting_for
from mechgraph.fitting.templates import models_named
from mechgraph.limits import whole_number
from mechgraph.model.model import topology_of
from mechgraph.numerics.tolerances import DISTINCT
from mechgraph.parallel import Workers
from mechgraph.progress import stage
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.designs import Designs, already_ranked
from mechgraph.synthesis.reading import real_number, real_numbers
from mechgraph.synthesis.regions import read_regions
from mechgraph.synthesis.rules import read_rules
from mechgraph.synthesis.solving import seeded
from mechgraph.wording import figure

_DWELL_TRANSMISSION = 15 * DEGREE


def fit(
    goal: Goal | Any = None,
    model: Any = "four-bar",
    *,
    free: Sequence[str] | None = None,
    loss: Loss | None = None,
    working_range: Any = None,
    bounds: Mapping[str, Any] | None = None,
    regions: Mapping[str, Any] | None = None,
    keep_out: Sequence[Any] = (),
    full_rotation: bool = True,
    transmission: float | None = None,
    link_ratio: float | None = None,
    longest: float | None = None,
    buildable: Any = None,
    links: int | None = None,
    pins_only: bool = False,
    front: bool = False,
    seconds: float | None = None,
    starts: int | None = None,
    keep: int = 5,
    seed: int = 0,
    workers: Workers = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Designs:
    """The designs that come nearest to a `Goal`, or to a path's points. Sound ones come first, the least error first.

    `model` is a Model, a file, a kind such as 'six-bar', or a list of those. `links`
    searches the topologies with up to so many links, in its place or beside it. `free` names the parameters and drawn
    points that may change; by default the whole geometry may. `loss(motion)` adds to the error, and is written with
    jax.numpy: an array is squared and summed, and a number is added as it is. It is taken between the two inputs of
    `working_range`, if that is given. `buildable` is True, or the width of the links and the diameter of their pins.

    Each model gets `starts` starts, and gives up to `keep` designs. With `front`, the result is every sound design that
    no other beats in both error and material. An interrupted fit returns what it has, and goes on from there if it is
    called again with the same `checkpoint` folder.
    """
    if goal is None and loss is None:
        raise InputError("there is nothing to fit. Give a goal, a loss, or both.")
    goal = goal if goal is None or isinstance(goal, Goal) else Goal.path(goal)
    if transmission is None and goal and goal._is_dwell:  # a kite rests exactly, by folding, and is no machine
        transmission = _DWELL_TRANSMISSION
    rules = read_rules(full_rotation, transmission, link_ratio, longest, bounds)
    rules = rules._replace(regions=read_regions(regions, keep_out), build=_build(buildable, goal))
    brief = Brief(goal, rules, [free] if isinstance(free, str) else free, loss, _range(working_range, loss))
    starts, keep = None if starts is None else whole_number(starts, "starts"), whole_number(keep, "keep")
    seeded(seed)
    if seconds is not None and real_number(seconds, "seconds") <= 0:
        raise InputError(f"there are {seconds:g} seconds to search in. Give more than 0.")
    if links is not None and whole_number(links, "links") < 4:
        raise InputError(f"the smallest linkage has 4 links, and not {links}. Allow more.")
    sources = model if isinstance(model, (list, tuple)) else [] if links and model == "four-bar" else [model]
    if not (models := [m for source in sources for m in models_named(source)]) and not links:
        raise InputError("the list of models is empty. Name one, such as 'four-bar'.")

    if links and (any(topology_of(own).is_spatial for own in models) or (goal and np.ndim(goal._points) > 1)):
        raise InputError("the search goes through planar chains only. In space, name a model to fit.")
    clock, folder, outcomes = Clock(seconds), None if checkpoint is None else Path(checkpoint), list[Outcome]()
    with stage("fitting"):
        groups = problems_for(models, brief, front)
        setting = setting_for(brief, links, pins_only, front, seed) if links else None
        if groups:
            share = Clock(seconds and seconds / 2) if setting else clock
            outcomes.append(fitted(groups, front, starts, keep, seed, share, workers, folder))
        if setting and not any(outcome.interrupted for outcome in outcomes):
            outcomes.append(searched(setting, starts, keep, clock, workers, folder))
    problem = setting.problem if setting else groups[0][0]
    if not (designs := [design for outcome in outcomes for design in outcome.designs]):
        _require_within_stops(problem)
        raise NoSolutionError(
            f"none of the designs that were tried {'turns fully' if problem.shape.is_full else 'moves'}"
            f"{' and keeps the rules' if setting else ''}. Widen the bounds, let the input rock, "
            f"{'or allow more time' if setting else 'or free fewer numbers if the geometry is special'}."
        )
    ranked = sorted(designs, key=partial(by_error, problem.scale))
    sound = [design for design in ranked if not design.defects]
    ranked = front_of(sound) if front and sound else ranked
    notes = [*(note for outcome in outcomes for note in outcome.notes), *_remarks(ranked, problem.scale)]
    if (links or 0) > MOST_LINKS:
        notes.append(f"Chains were grown to {MOST_LINKS} links, which have 20 joints.")
    guides = () if goal is None or goal._points is None else (goal._points,)
    interrupted = any(outcome.interrupted for outcome in outcomes)
    return already_ranked(ranked, "fitting", tuple(notes), guides, interrupted, is_front=front and bool(sound))


def _require_within_stops(problem: Problem) -> None:
    """Absolute inputs count from the start, and are easily taken for the input's own values."""
    if problem.stops and problem.shape.is_absolute:
        mechanism, drive = mechanism_of(problem.given), problem.shape.plan.inputs[0]
        start, unit = mechanism.inputs[0] * mechanism.units[0], 1.0 if drive.is_angle else problem.data.size
        low, high = start + unit * np.array([np.nanmin(problem.inputs), np.nanmax(problem.inputs)])
        if low < problem.stops[0] - DISTINCT * unit or high > problem.stops[1] + DISTINCT * unit:
            at, first, last, *stops = (figure(value, drive.is_angle) for value in (start, low, high, *problem.stops))
            raise NoSolutionError(
                f"the goal's inputs count from the start at {drive.name} = {at}, so they run from {first} to {last}. "
                f"The stops are at {listed(stops)}. Count the inputs from the start, or give the model a start of 0."
            )


def _remarks(ranked: list[Design], scale: float) -> list[str]:
    if ranked[0].defects:
        return ["No sound design was found. Loosen a rule, allow more links, or let the input rock."]
    least = int(np.nanargmin([by_error(scale, design)[1] for design in ranked]))
    return [f"Design {least + 1} has the least error, but it is not sound."] if ranked[least].defects else []


def _build(buildable: Any, goal: Goal | None) -> tuple[float, float] | None:
    """By default a link is a tenth of a path's size wide, and its holes a third of that."""
    if buildable is None or buildable is False:
        return None
    width, hole = (None, None) if buildable is True else buildable if np.shape(buildable) == (2,) else (np.nan, np.nan)
    if width is None and (goal is None or goal._points is None):
        raise InputError("with no path, nothing says how wide the links are. Give their width.")
    width = goal._size / 10 if goal and width is None else real_number(width, "the width")
    if not 0 < (hole := width / 3 if hole is None else real_number(hole, "the hole")) < width:
        raise InputError(f"a hole of {hole:g} does not fit a link {width:g} wide. Give one over 0, or a wider link.")
    return width, hole


def _range(ends: Any, loss: Loss | None) -> tuple[float, float] | None:
    if ends is None:
        return None
    if loss is None:
        raise InputError("a working range says where a loss is taken, and there is no loss. Give one.")
    low, high = real_numbers(ends, "working_range", 2).tolist()
    if low >= high:
        raise InputError("the working range leaves no room to move. Give the lower end first.")
    return low, high
