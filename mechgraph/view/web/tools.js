// The tools, and what the pointer does with each.

import { filled, html, length, minus, plus, turned } from "../../report/web/elements.js";
import { canvas } from "./canvas.js";
import { problem } from "./solver.js";
import { store } from "./store.js";

const STILL = 4; // in pixels: a press that moves less is a click

function linkOf({ link, point }) {
  const moving = canvas.parts.links.filter(([name, own]) => name !== canvas.parts.ground && own.includes(point));
  const found = link ?? moving.at(-1)?.[0];
  if (found === undefined) problem.textContent = "There is no link there. Click on one.";
  return found;
}

// A tool that makes one change from so many clicks. With `links`, so many of the first must be on links.
function taking(count, change, links = 0) {
  return (spots) => {
    if (spots.length <= links && linkOf(spots.at(-1)) === undefined) return spots.slice(0, -1);
    if (spots.length < count) return spots;
    store.change(change(...spots));
    return [];
  };
}

const isSame = (first, second) => !length(minus(first.at, second.at));

function chainOfBars(spots) {
  const [from, to] = spots;
  if (!to) return spots;
  if (isSame(from, to)) return [];
  store.change({ do: "link", spots });
  return to.point === undefined && to.link === undefined ? [{ at: to.at }] : [];
}

function plate(spots) {
  const corners = spots.slice(0, -1);
  if (!corners.some((corner) => isSame(corner, spots.at(-1)))) return spots;
  if (corners.length > 1) store.change({ do: "link", spots: corners });
  return [];
}

function sketch(trail, isDone) {
  canvas.pending = trail;
  if (isDone)
    store.amend(() => ({ path: trail.map((place) => place.map((value) => Number(value.toPrecision(5)))), poses: [] }));
}

function placePose(trail, isDone) {
  const [from, to] = (canvas.pending = [canvas.snapped(trail[0]), trail.at(-1)]);
  const angle = Math.round((Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI);
  if (isDone) store.amend(({ poses }) => ({ poses: [...poses, [...from, angle]], path: [] }));
}

const marking = (kind) => (trail, isDone) => {
  const corners = (canvas.pending = [trail[0], trail.at(-1)].map((place) => canvas.snapped(place)));
  canvas.isBoxing = true;
  const others = (regions) => regions.filter(([other]) => kind === "keep out" || other !== kind);
  if (isDone && minus(corners[0], corners[1]).every(Boolean))
    store.amend(({ regions }) => ({ regions: [...others(regions), [kind, corners]] }));
};

function addToPath([{ at }]) {
  store.amend(({ path }) => ({ path: [...(path.length < 24 ? path : []), at], poses: [] }));
  return [];
}

/** @type {Record<string, import("./types.js").Tool[]>} */
const TOOLS = {
  Draw: [
    {
      name: "Select",
      key: "v",
      hint: "Click to select. Drag a point to move it, a link to drive it, or the board to pan.",
    },
    {
      name: "Pivot",
      key: "g",
      hint: "Click to place a pivot on the ground, or to fix or free a point.",
      click: taking(1, (spot) => ({ do: "pivot", spot })),
    },
    {
      name: "Bar",
      key: "b",
      hint: "Click from point to point. A chain ends on a point that is there already, or with Esc.",
      click: chainOfBars,
    },
    { name: "Plate", key: "l", hint: "Click each corner, and then the first again.", click: plate },
    {
      name: "Point",
      key: "p",
      hint: "Click on a link to add a tracing point, or elsewhere for a free one.",
      click: taking(1, (spot) => ({ do: "point", spot })),
    },
    {
      name: "Slider",
      key: "s",
      hint: "Click a pin, and then a place along its line, or the link that it slides on.",
      click: taking(2, (spot, toward) => ({ do: "guide", spot, toward, has_block: true })),
    },
    {
      name: "Slot",
      key: "o",
      hint: "Click a pin, and then a place along its slot, or the link that has the slot.",
      click: taking(2, (spot, toward) => ({ do: "guide", spot, toward, has_block: false })),
    },
    {
      name: "Gears",
      key: "e",
      hint: "Click the two links that are geared together.",
      click: taking(2, (...spots) => ({ do: "gears", links: spots.map(linkOf) }), 2),
    },
    {
      name: "Cam",
      key: "c",
      hint: "Click the link that carries the cam, and then the follower's roller.",
      click: taking(2, (first, spot) => ({ do: "cam", link: linkOf(first), spot }), 1),
    },
    {
      name: "Input",
      key: "i",
      hint: "Click the link that drives. Its range is typed in the panel.",
      click: taking(1, (spot) => ({ do: "input", link: linkOf(spot) }), 1),
    },
  ],
  Load: [
    {
      name: "Mass",
      key: "m",
      hint: "Click a link to give it a mass.",
      click: taking(1, (spot) => ({ do: "mass", link: linkOf(spot) }), 1),
    },
    {
      name: "Force",
      key: "f",
      hint: "Click a point, and then where the force pulls toward.",
      click: taking(2, (spot, toward) => ({ do: "load", spot, toward })),
    },
    {
      name: "Spring",
      key: "k",
      hint: "Click its two ends.",
      click: taking(2, (...spots) => ({ do: "spring", spots })),
    },
  ],
  Goal: [
    {
      name: "Path",
      key: "h",
      hint: "Sketch the path that a point should follow, or click its points. Then press Find designs.",
      drag: sketch,
      click: addToPath,
    },
    {
      name: "Pose",
      key: "u",
      hint: "Drag from each place of the body in the direction that it faces.",
      drag: placePose,
    },
    { name: "Pivot area", key: "r", hint: "Drag a box that the fixed pivots must lie in.", drag: marking("pivots") },
    { name: "Room", key: "w", hint: "Drag a box that all of the mechanism must stay in.", drag: marking("sweep") },
    { name: "Keep out", key: "x", hint: "Drag a box that no link may enter.", drag: marking("keep out") },
  ],
};

class Hand {
  all = Object.values(TOOLS).flat();
  tool = this.all[0];
  /** @type {import("./types.js").Spot[]} */ spots = [];
  /** @type {Map<number, number[]>} */ pointers = new Map();
  /** @type {{ from: number[], spot: import("./types.js").Spot, trail: number[][], drag: Function | null } | null} */ press =
    null;
  isOverMechanism = false;
  hint = html("p", { class: "faint", id: "hint" });
  buttons = new Map(
    this.all.map((tool) => [
      tool,
      html("button", { title: `${tool.hint} (${tool.key.toUpperCase()})`, onclick: () => this.take(tool) }, tool.name),
    ]),
  );
  element = html(
    "nav",
    { "aria-label": "Tools" },
    ...Object.entries(TOOLS).flatMap(([title, tools]) => [
      html("h2", {}, title),
      ...tools.map((tool) => this.buttons.get(tool)),
    ]),
  );
  /** Shows a frame, and stops the motion. */ onFrame = (_frame) => {};
  onSelect = () => {};

  constructor() {
    filled(
      canvas.element,
      {
        onwheel: (event) => canvas.wheel(event),
        onpointerdown: (event) => this.down(event),
        onpointermove: (event) => this.move(event),
        onpointerup: (event) => this.up(event, true),
        onpointercancel: (event) => this.up(event, false),
        onpointerleave: () => {
          this.isOverMechanism = false;
          this.preview([]);
        },
      },
      [],
    );
  }

  get isSelecting() {
    return this.tool === this.all[0];
  }

  take(tool) {
    this.tool = tool;
    this.spots = [];
    this.hint.textContent = tool.hint;
    for (const [other, button] of this.buttons) button.setAttribute("aria-pressed", String(other === tool));
    canvas.element.dataset.tool = tool.name;
    this.preview([]);
  }

  preview(places) {
    Object.assign(canvas, { pending: places, isBoxing: false });
    if (canvas.track && !store.answer.track.solids) canvas.show(this.isSelecting ? canvas.frame : canvas.track.home);
  }

  down(event) {
    if (!store.answer) return;
    const from = canvas.pixelOf(event);
    this.pointers.set(event.pointerId, from);
    canvas.element.setPointerCapture(event.pointerId);
    this.press =
      this.pointers.size > 1 ? null : { from, spot: canvas.spotAt(from), trail: [canvas.world(from)], drag: null };
    if (this.press && event.button) this.press.drag = (_, step) => canvas.pan(step);
  }

  move(event) {
    const [before, pixel, { press }] = [this.pointers.get(event.pointerId), canvas.pixelOf(event), this];
    if (!store.answer) return;
    if (!before) {
      const spot = canvas.spotAt(pixel);
      this.isOverMechanism = (spot.point ?? spot.link) !== undefined;
      if (!this.isSelecting) this.preview([...this.spots, spot].map(({ at }) => at));
      return;
    }
    this.pointers.set(event.pointerId, pixel);
    if (canvas.pinch(this.pointers, before, pixel)) return;
    if (press && (press.drag || length(minus(pixel, press.from)) > STILL)) {
      press.trail.push(canvas.world(pixel));
      (press.drag ??= this.dragFor(press))(press.trail, minus(pixel, before));
    }
  }

  up(event, counts) {
    const { press } = this;
    this.pointers.delete(event.pointerId);
    this.press = store.gesture = null;
    if (!press || !counts || event.button) return;
    if (press.drag) this.tool.drag?.(press.trail, true);
    else if (this.isSelecting) this.select(press.spot);
    else this.spots = this.tool.click?.([...this.spots, press.spot]) ?? [];
    this.preview(this.spots.map(({ at }) => at));
  }

  /** @param {import("./types.js").Spot} spot */
  select({ point, link }) {
    canvas.selected = point === undefined ? (link === undefined ? null : { link }) : { point };
    this.onSelect();
  }

  dragFor({ spot, trail: first }) {
    const [{ drag }, grabbed] = [this.tool, first[0]];
    if (drag)
      return (trail) => {
        drag(trail, false);
        canvas.show(canvas.frame);
      };
    if (this.isSelecting && spot.point !== undefined) {
      this.select(spot);
      this.onFrame(canvas.track.home); // a point is moved in the start pose, which is the one that the file draws
      const to = (trail) => canvas.snapped(plus(spot.at, minus(trail.at(-1), grabbed)));
      return (trail) => store.slide(spot.point, { do: "move", point: spot.point, to: to(trail) });
    }
    if (this.isSelecting && spot.link !== undefined && store.answer.moves && canvas.angles.has(spot.link))
      return this.driving(spot.link, grabbed);
    return (_, step) => canvas.pan(step);
  }

  // The frame is that in which the place that was grabbed comes nearest to the pointer, going on from the last one.
  driving(link, grabbed) {
    const [origins, angles] = [canvas.points.get(new Map(canvas.parts.links).get(link)[0]), canvas.angles.get(link)];
    const own = turned(minus(grabbed, origins[canvas.frame]), -angles[canvas.frame]);
    const { count, closed, near_home: nearHome } = canvas.track;
    let frame = canvas.frame < count ? canvas.frame : nearHome;
    return (trail) => {
      const gap = (k) => length(minus(plus(origins[k], turned(own, angles[k])), trail.at(-1)));
      const beside = (k) =>
        [-6, -1, 1, 6].map((by) => (closed ? (k + by + count) % count : Math.min(Math.max(k + by, 0), count - 1)));
      for (let next; (next = beside(frame).find((k) => gap(k) < gap(frame))) !== undefined;) frame = next;
      this.onFrame(frame);
    };
  }
}

export const hand = new Hand();
