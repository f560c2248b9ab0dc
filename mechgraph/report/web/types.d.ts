// What Python sends to a page. Tables by name are lists of pairs, since a name may be any text.

export type Named<Value> = [string, Value][];

export interface Parts {
  links: Named<string[]>;
  ground: string;
  pins: string[];
  units?: string | null;
  slides?: [string, string, string][];
}

/** A shape of `scene.py`. A corner is a point, an offset in the model's units, one in pixels, and a share of the axis. */
export interface Shape {
  corners: [string, number[], number[], number][];
  axis: string[];
  link: string | null;
  width: number;
  fill: number;
  radius: number;
  reach: number;
  title: string | null;
}

export interface Mark {
  point: string;
  label: string;
  is_pin: boolean;
  is_hidden: boolean;
  side: number[];
}

/** The shapes of `space/scene.py`. Places are numbered through the track's points, and then on through `places`. */
export interface Solids {
  places: number[][][];
  tubes: [start: number, end: number, radius: number, link: string | null, sides: number][];
  balls: [place: number, radius: number, link: string | null][];
  faces: [corners: number[], link: string][];
  axes: number[][];
  box: number[][];
  view: number[];
}

/** A motion. Its first `count` frames are in order, and any others are the poses of its events. */
export interface Track {
  symbols: Shape[];
  solids?: Solids;
  marks: Mark[];
  points: Named<number[][]>;
  angles: Named<number[]>;
  closed: boolean;
  count?: number;
  paths?: Named<number[][]>;
  velocities?: Named<number[][]>;
  forces?: Named<number[][]>;
  centres?: Named<number[][]>;
  screws?: Named<number[][][]>;
  band?: [string, number[][]] | null;
  stack?: { bodies: [string, number, string[]][]; width: number; hole: number; clashes: { pin: string }[] };
  drive?: string;
  output?: string;
  inputs?: number[];
  events?: { kind: string; frame: number; near: number }[];
  /** In the editor: the frame of the start pose, and the one of the motion that is nearest to it. */
  home?: number;
  near_home?: number;
}
