import type { Named, Parts, Track } from "../../report/web/types.js";

/** The tables of a model file. */
export type Model = Record<string, any>;

/** What `answers.py` makes of a model. */
export interface Answer {
  model: Model;
  parts: Parts;
  track: Track;
  places: Named<number[]>;
  lengths: [string, string, number | string][];
  parameters: Named<number | null>;
  mobility: number;
  moves: boolean;
  lacks: string[];
  loose: string[];
  locked: string[];
  readings: Named<string>;
  /** In space. */
  inputs?: { name: string; label: string; start: number; range: number[]; is_played: boolean }[];
}

/** One step of the history. */
export interface Work {
  model: Model;
  file: { path: string | null; name: string; text: string; stamp: string | null };
  path: number[][];
  poses: number[][];
  regions: [string, number[][]][];
  picture: { id: string; x: number; y: number; width: number; aspect: number } | null;
}

/** A place that was clicked, with what lies there. */
export interface Spot {
  at: number[];
  point?: string;
  link?: string;
}

export interface Tool {
  name: string;
  key: string;
  hint: string;
  /** It is given the clicks so far, and returns those that still count. */
  click?: (spots: Spot[]) => Spot[];
  /** It is given where a drag has been, and whether it has ended. */
  drag?: (trail: number[][], isDone: boolean) => void;
}
