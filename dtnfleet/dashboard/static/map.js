// Draws the map: streets, ranges, nodes and a scale bar. The graph draws what passes between nodes.

import { Movement } from "./movement.js";
import { GROUP_TONES } from "./pen.js";
import { Viewport } from "./viewport.js";
import { brief, metres, seconds, shorten } from "./words.js";

const TRAY = { height: 44, left: 76, step: 64 };
const NAMED_UP_TO = 60;
const ROUNDS_APART = 8;
const TINTED_UP_TO = 150;
const WIDEST_RANGE = 50_000;
const LONGEST_BAR = 140;

/** Widen the bounds for circles at the edge, but not so far that the map becomes small. */
function withRoomForRanges({ bounds: [left, low, right, high], nodes }) {
  const widest = Math.max(...nodes.flatMap(({ ranges }) => ranges));
  const room = Math.min(widest, 0.06 * Math.max(right - left, high - low));
  return [left - room, low - room, right + room, high + room];
}

export class WorldMap {
  /** The radios, by number, whose ranges are switched off. */
  muted = new Set();
  #groundKey;
  #inView = 0;

  /** `ground` is the pen for the streets, and `names` are all the fleet's nodes. */
  constructor(facts, names, ground) {
    Object.assign(this, { facts, ground });
    const isWhole = facts.nodes.length === facts.all_nodes;
    this.movement = new Movement(facts, (name) => isWhole || this.movement.nodes.has(name));
    this.viewport = new Viewport(withRoomForRanges(facts), facts.y_points_down);
    const groups = [...new Set(facts.nodes.map(({ group }) => group))].filter(Boolean);
    this.tones = new Map(groups.slice(0, GROUP_TONES.length).map((group, at) => [group, GROUP_TONES[at]]));
    // Of a thinned fleet, the page cannot tell which nodes have no place and which were left out.
    this.placeless = isWhole ? names.filter((name) => !this.movement.nodes.has(name)) : [];
  }

  get isMoving() {
    return this.movement.isMoving;
  }

  /** Those without a place for which the tray has room. Nodes that joined last come first. */
  get inTray() {
    return this.placeless.slice(-Math.max(1, Math.floor((this.width - TRAY.left) / TRAY.step)));
  }

  fit(width, height) {
    this.width = width;
    this.height = height - (this.placeless.length ? TRAY.height : 0);
    this.radius = Math.max(2.5, Math.min(7, Math.sqrt((width * height) / this.facts.nodes.length) / 12));
    this.viewport.resize(width, this.height);
    this.ground.fit(width, height);
    this.#groundKey = undefined;
  }

  /** Give each node its `x` and `y` in pixels, or make it `hidden`. */
  place(nodes) {
    this.movement.advance();
    this.#inView = 0;
    for (const name of this.movement.nodes.keys()) {
      const [node, place] = [nodes.get(name), this.movement.placeOf(name)];
      node.hidden = !place;
      node.spot = place && this.viewport.toPixels(place);
      Object.assign(node, node.spot);
      node.inView = Boolean(place) && node.x >= 0 && node.x <= this.width && node.y >= 0 && node.y <= this.height;
      this.#inView += node.inView;
    }
    if (this.#inView <= NAMED_UP_TO) this.#setApart([...this.movement.nodes.keys()].map((name) => nodes.get(name)));
    for (const name of this.placeless) nodes.get(name).hidden = true;
    this.inTray.forEach((name, at) => {
      const spot = { x: TRAY.left + TRAY.step * (at + 0.5), y: this.height + 17 };
      Object.assign(nodes.get(name), spot, { hidden: false, inView: true });
    });
    if (this.#groundKey !== this.viewport.key) this.#paintGround();
  }

  /** Push nodes that would overlap just far enough apart. Each keeps its true place as its `spot`. */
  #setApart(all) {
    const nodes = all.filter(({ inView }) => inView);
    const least = 2 * this.radius + 3;
    for (let round = 0; round < ROUNDS_APART; round += 1) {
      nodes.forEach((one, at) => {
        for (const other of nodes.slice(at + 1)) {
          const gap = Math.hypot(other.x - one.x, other.y - one.y);
          if (gap >= least) continue;
          const angle = gap > 0.01 ? Math.atan2(other.y - one.y, other.x - one.x) : 2.4 * at;
          const [dx, dy] = [Math.cos(angle), Math.sin(angle)].map((part) => (part * (least - gap)) / 2);
          Object.assign(one, { x: one.x - dx, y: one.y - dy });
          Object.assign(other, { x: other.x + dx, y: other.y + dy });
        }
      });
    }
  }

  toneOf(name) {
    return this.tones.get(this.movement.nodes.get(name)?.group) ?? "quiet";
  }

  paintRanges(pen, nodes) {
    const { scale } = this.viewport;
    const few = this.#inView <= TINTED_UP_TO;
    for (const { name, ranges } of this.movement.nodes.values()) {
      const [node, tone] = [nodes.get(name), this.toneOf(name)];
      if (node.hidden) continue;
      ranges.forEach((range, radio) => {
        const radius = range * scale;
        if (radius <= this.radius || radius > WIDEST_RANGE || this.muted.has(radio)) return;
        if (few && radius < this.height / 3) pen.disc(node.spot, radius, tone, 0.07);
        pen.ring(node.spot, radius, tone, 1, few ? 0.5 : 0.25);
      });
    }
  }

  paintNodes(pen, nodes, { buffers, latency, destination, chosen, marks }) {
    const { radius } = this;
    const shown = [...nodes.values()].filter(({ hidden, inView }) => !hidden && inView);
    const few = this.#inView <= NAMED_UP_TO;
    if (this.placeless.length) {
      pen.line({ x: 0, y: this.height }, { x: this.width, y: this.height }, "faint", 1);
      pen.text({ x: TRAY.left / 2, y: this.height + TRAY.height / 2 }, "no place", "quiet", 12, true);
    }
    for (const node of shown) {
      if (few) pen.disc(node, radius + 1, "card");
      pen.disc(node, radius, this.toneOf(node.name));
      if (node.name === destination) pen.ring(node, radius + 3, "blue", 2);
      if (node.name === chosen) pen.ring(node, radius + 6, "ink", 2);
      if (marks.has(node.name)) pen.ring(node, radius + 3, marks.get(node.name).tone, 3);
      if (!few && buffers.get(node.name)) pen.disc({ x: node.x + radius, y: node.y - radius }, 2, "amber");
    }
    // A name goes to the first side of its node where it covers nothing, and the picked go first.
    const isPicked = ({ name }) => name === chosen || name === destination || marks.has(name);
    const taken = few ? shown.map(({ x, y }) => ({ x, y, half: radius, high: radius })) : [];
    const label = (node, text, tone, sides) => {
      const half = 3.4 * text.length;
      const boxes = sides.map(([across, down]) => {
        const x = node.x + across * (radius + 4 + half);
        return { x: Math.min(Math.max(x, half), this.width - half), y: node.y + down, half, high: 5.5 };
      });
      const isFree = (box) => !taken.some(({ x, y, half, high }) => Math.abs(x - box.x) < half + box.half && Math.abs(y - box.y) < high + box.high);
      const box = boxes.find(isFree) ?? (isPicked(node) ? boxes[0] : null);
      if (!box) return;
      taken.push(box);
      if (Math.abs(box.y - node.y) > radius + 14) pen.line(node, { x: box.x, y: box.y - 6 * Math.sign(box.y - node.y) }, "quiet", 1, 0.6);
      pen.text(box, text, tone, 11, true);
    };
    const near = radius + 9;
    const around = [1, 2.1, 3.2].flatMap((far) => [[0, far * near], [0, -far * near], ...(far === 1 ? [[1, 0], [-1, 0]] : []), ...[1, -1].flatMap((side) => [[side, far * near], [side, -far * near]])]);
    for (const node of [...shown.filter(isPicked), ...(few ? shown.filter((node) => !isPicked(node)) : [])]) {
      const { name } = node;
      const below = name === destination ? "destination" : name === chosen && latency.get(name) && seconds(latency.get(name));
      const mark = marks.get(name) ?? (below && { text: below, tone: "blue" });
      label(node, shorten(name, 10) + (mark ? `: ${mark.text}` : ""), mark?.tone ?? "ink", around);
    }
    for (const node of shown.filter((node) => (few || isPicked(node)) && buffers.get(node.name))) {
      label(node, brief(buffers.get(node.name)), "amber", [[1, -radius], [-1, -radius], [1, radius], [-1, radius]]);
    }
    this.#paintScale(pen);
  }

  #paintScale(pen) {
    const { scale } = this.viewport;
    const power = 10 ** Math.floor(Math.log10(LONGEST_BAR / scale));
    const length = [5, 2, 1].map((step) => step * power).find((each) => each * scale <= LONGEST_BAR) ?? power;
    const [left, right, y] = [8, 8 + length * scale, this.height - 8];
    const corners = [{ x: left, y: y - 5 }, { x: left, y }, { x: right, y }, { x: right, y: y - 5 }];
    pen.lines(corners.slice(1).map((corner, at) => [corners[at], corner]), "ink", 1.5);
    pen.text({ x: (left + right) / 2, y: y - 10 }, metres(length), "ink", 11, true);
  }

  #paintGround() {
    const { ground: pen, viewport } = this;
    const { streets, area } = this.facts;
    this.#groundKey = viewport.key;
    const [left, low, right, high] = area ?? [];
    const sides = [[left, low, right, low], [right, low, right, high], [right, high, left, high], [left, high, left, low]];
    const pieces = (area ? sides : streets)
      .map(([x, y, toX, toY]) => [viewport.toPixels({ x, y }), viewport.toPixels({ x: toX, y: toY })])
      .filter(([a, b]) => Math.max(a.x, b.x) >= 0 && Math.min(a.x, b.x) <= this.width)
      .filter(([a, b]) => Math.max(a.y, b.y) >= 0 && Math.min(a.y, b.y) <= this.height);
    pen.clear();
    pen.lines(pieces, "street", area ? 2 : pieces.length < 1000 ? 4 : pieces.length < 5000 ? 2 : 1);
    pen.box({ x: 0, y: this.height }, this.width, TRAY.height, "card");
  }
}
