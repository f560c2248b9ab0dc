// The work and its history. It lives in the page, and a copy in the browser's storage outlasts a reload.

import { DATA, html } from "../../report/web/elements.js";
import { ask, problem } from "./solver.js";

const MOST_STEPS = 500;
/** @type {import("./types.js").Work} */
export const BLANK = {
  model: { format: 1 },
  file: { path: null, name: "mechanism", text: "", stamp: null },
  path: [],
  poses: [],
  regions: [],
  picture: null,
};

class Store {
  /** @type {import("./types.js").Answer} */ answer;
  /** @type {((isNew: boolean) => void)[]} */ listeners = [];
  steps = [{ ...BLANK, ...DATA.start }];
  cursor = 0;
  /** The model as the file has it, in JSON. */
  saved = JSON.stringify(this.steps[0].model);
  queue = Promise.resolve();
  waiting = 0;
  /** @type {string | null} In space, the input that is played, unless that is the first. */ drive = null;
  /** @type {{ name: string, base: object, next: object | null } | null} */ gesture = null;

  /** @returns {import("./types.js").Work} */
  get work() {
    return this.steps[this.cursor];
  }

  get isSaved() {
    return JSON.stringify(this.work.model) === this.saved;
  }

  // Jobs run one after another, so each sees what the one before it did.
  enqueue(job) {
    this.waiting += 1;
    document.body.setAttribute("aria-busy", "true");
    this.queue = this.queue
      .then(job)
      .catch(reportError)
      .finally(() => document.body.setAttribute("aria-busy", String((this.waiting -= 1) > 0)));
    return this.queue;
  }

  // Plotly is large, so it is fetched from the solver only when a mechanism in space is first to be shown.
  async solve(model, change = null) {
    const answer = await ask("edit", { model, change, drive: this.drive });
    if (!answer?.track.solids || "Plotly" in globalThis) return answer;
    const library = await ask("plotly", {});
    if (library) document.head.append(html("script", {}, library.script));
    return library && answer;
  }

  begin() {
    const [kept, started] = [this.recall("work"), this.work];
    const isWorthKeeping = kept && (kept.steps.length > 1 || !DATA.start);
    if (isWorthKeeping) Object.assign(this, { steps: kept.steps, cursor: kept.cursor, saved: kept.saved });
    const isAnother = DATA.start && JSON.stringify(started.model) !== this.saved;
    return isAnother && this.isSaved ? this.open(DATA.start) : this.enqueue(() => this.refresh(true));
  }

  change(change) {
    this.gesture = null;
    return this.enqueue(async () => {
      const answer = await this.solve(this.work.model, change);
      if (answer) this.push({ model: answer.model }, answer);
      else this.tell(false);
    });
  }

  // A drag is one step. Each of its changes is made to the model that it began with, and only the latest is sent.
  slide(name, change) {
    if (this.gesture?.name !== name) this.gesture = { name, base: null, next: null };
    const gesture = this.gesture;
    const isQueued = gesture.next !== null;
    gesture.next = change;
    if (isQueued) return;
    this.enqueue(async () => {
      const [latest, isFirst] = [gesture.next, !gesture.base];
      gesture.next = null;
      const base = gesture.base ?? this.work.model;
      const answer = await this.solve(base, latest);
      if (!answer) return;
      gesture.base = base;
      if (!isFirst) this.cursor -= 1;
      this.push({ model: answer.model }, answer, !isFirst);
    });
  }

  // For all that is not the model: the goal and the picture.
  amend(changes) {
    return this.enqueue(() => this.push(changes(this.work), this.answer));
  }

  open({ model, file = null }) {
    return this.enqueue(async () => {
      if (file?.name !== this.work.file.name) this.drive = null;
      const answer = await this.solve(model);
      if (!answer) return;
      if (file) this.saved = JSON.stringify(answer.model);
      this.push({ model: answer.model, file: file ?? { ...this.work.file, text: "" } }, answer, true, true);
    });
  }

  push(changes, answer, isForced = false, isNew = false) {
    const next = { ...this.work, ...changes };
    if (isForced || JSON.stringify(next) !== JSON.stringify(this.work)) {
      this.steps = [...this.steps.slice(0, this.cursor + 1), next].slice(-MOST_STEPS);
      this.cursor = this.steps.length - 1;
    }
    this.answer = answer;
    problem.textContent = "";
    this.tell(isNew);
  }

  // Back or forward through the history.
  step(by) {
    this.gesture = null;
    return this.enqueue(async () => {
      const before = this.work;
      if (!this.steps[this.cursor + by]) return;
      this.cursor += by;
      await this.refresh(before.file.name !== this.work.file.name);
    });
  }

  async refresh(isNew) {
    const answer = await this.solve(this.work.model);
    if (!answer) return;
    if (this.isSaved) this.saved = JSON.stringify(answer.model);
    this.work.model = answer.model;
    this.answer = answer;
    problem.textContent = "";
    this.tell(isNew);
  }

  // Every step that belongs to this file now knows where it is, and what it holds.
  wasSaved({ model, file }, answer) {
    const { name, path } = this.work.file;
    for (const step of this.steps) if (step.file.name === name && step.file.path === path) step.file = file;
    this.saved = JSON.stringify(model);
    this.push({ model }, answer);
  }

  tell(isNew) {
    for (const listener of this.listeners) listener(isNew);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.keep(), this.gesture ? 300 : 0);
  }

  // If the storage is full, the oldest steps give way.
  keep() {
    for (let first = 0; ; first = Math.ceil((first + this.cursor) / 2)) {
      const [steps, cursor] = [this.steps.slice(first), this.cursor - first];
      if (this.remember("work", { steps, cursor, saved: this.saved })) return;
      if (first === this.cursor) break;
    }
    problem.textContent = "The browser cannot keep this work, so save it before you leave.";
  }

  remember(name, value) {
    try {
      localStorage.setItem(`mechgraph ${name} ${DATA.key}`, JSON.stringify(value));
      return true;
    } catch {
      return false;
    }
  }

  recall(name) {
    try {
      return JSON.parse(localStorage.getItem(`mechgraph ${name} ${DATA.key}`));
    } catch {
      return null;
    }
  }
}

export const store = new Store();
addEventListener("pagehide", () => store.answer && store.keep());
