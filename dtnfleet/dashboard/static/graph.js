// The contact graph. Pairs, relays and nodes change seldom and have canvases of their own, so that
// a frame of animation repaints only what moves between them. On a map, the map places the nodes.

import { byName, element } from "./dom.js";
import { Pen } from "./pen.js";
import { brief, seconds, shorten } from "./words.js";

const MARGIN = 38;
const LINKS_DRAWN = 600;
const EFFECTS_PER_KIND = 40;
const EFFECT_MS = 700;
const FRAME_MS = 30;
const PULSES = { created: "amber", delivered: "green", expired: "red", dropped: "red", aborted: "red", lost: "red" };
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export const isTransfer = ({ event }) => event === "forwarded" || event === "copied";

export class Graph {
  #nodes = new Map();
  #pairs = [];
  #effects = [];
  #scene = { links: [], journey: [], newPairs: [], troubles: [], ends: [] };
  #painted = new Map();
  #animating = false;
  #map = null;
  #isThinned = false;
  #buffers = new Map();

  constructor(canvas, chooseNode) {
    const layers = [element("canvas", {}), element("canvas", {})];
    canvas.before(...layers);
    [this.edges, this.motion, this.top] = [...layers, canvas].map((layer) => new Pen(layer));
    this.canvas = canvas;
    this.#fit();
    new ResizeObserver(() => this.#fit()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.#fit();
    this.#followPointer(chooseNode);
  }

  setNetwork({ nodes: names, places, drawn, rates }) {
    this.#isThinned = drawn.length < rates.length;
    const nodes = places.map(([x, y], at) => ({ name: names[at], home: { x, y } }));
    this.#nodes = new Map(nodes.map((node) => [node.name, node]));
    this.#effects = [];
    this.#map = null;
    this.#buffers = new Map();
    this.#scene = { links: [], journey: [], newPairs: [], troubles: [], ends: [] };
    this.#pairs = drawn.map(([a, b, rate]) => [nodes[a], nodes[b], rate / drawn[0][2]]);
    this.#place();
  }

  /** Draw on a `WorldMap`, or with null, as a graph. */
  setMap(map) {
    this.#map = map;
    for (const node of this.#nodes.values()) node.hidden = Boolean(map);
    this.canvas.style.touchAction = map ? "pan-y" : "";
    this.#fit();
  }

  /** Repaint, after the map has changed. */
  refresh() {
    if (!this.#map?.isMoving) this.#place();
    else if (!this.#animating) this.#animate(0);
  }

  /**
   * Take any of `{links, sending, buffers, destination, routes, node, journey, newPairs}`, and of
   * `{troubles, ends}`, which are lists of a node's name and the words to mark it with.
   */
  update(changes) {
    Object.assign(this.#scene, changes);
    if ("buffers" in changes) this.#buffers = byName(changes.buffers);
    // The next frame of a moving map paints it all anyway.
    if (!this.#map?.isMoving) this.#paint();
  }

  /** Play events in order over `span` milliseconds. Of a flood, only the newest are played. */
  play(records, span) {
    if (stillness.matches) return;
    const meetings = records.filter(({ event }) => event === "met");
    const others = records.filter((record) => isTransfer(record) || record.event in PULSES);
    const now = performance.now();
    this.#effects = this.#effects.filter(({ start }) => now < start + EFFECT_MS);
    for (const kind of [meetings, others]) {
      kind.slice(-EFFECTS_PER_KIND).forEach((record, at, played) => {
        this.#effects.push({ ...record, start: now + (span * at) / played.length });
      });
    }
    if (this.#effects.length && !this.#animating) this.#animate(0);
  }

  #animate(lastFrame) {
    this.#animating = true;
    requestAnimationFrame(() => {
      const now = performance.now();
      if (now - lastFrame < FRAME_MS) return this.#animate(lastFrame);
      this.#effects = this.#effects.filter(({ start }) => now < start + EFFECT_MS);
      if (this.#map?.isMoving) this.#place();
      else this.#paintMotion();
      this.#animating = false;
      if (this.#effects.length || this.#map?.isMoving) this.#animate(now);
    });
  }

  #fit() {
    for (const pen of [this.edges, this.motion, this.top]) {
      pen.fit(this.canvas.clientWidth, this.canvas.clientHeight);
    }
    this.#map?.fit(...this.top.size);
    this.#place();
  }

  #place() {
    const [width, height] = this.top.size;
    this.radius = Math.max(3, Math.min(15, Math.sqrt((width * height) / this.#nodes.size) / 7.5));
    if (this.#map) {
      this.radius = this.#map.radius;
      this.#map.place(this.#nodes);
      return this.#paint();
    }
    for (const node of this.#nodes.values()) {
      node.x = MARGIN + node.home.x * (width - 2 * MARGIN);
      node.y = MARGIN / 2 + node.home.y * (height - 2 * MARGIN);
    }
    this.#painted.clear();
    this.#paint();
  }

  #paint() {
    const { links, sending, buffers, destination, routes, node, journey, newPairs, troubles, ends } = this.#scene;
    const changed = (pen, ...facts) => {
      // A map moves in every frame, so comparing would only cost time.
      if (this.#map) return true;
      const [before, now] = [this.#painted.get(pen), JSON.stringify(facts)];
      this.#painted.set(pen, now);
      return before !== now;
    };
    if (changed(this.edges, routes?.relays, node, journey, newPairs)) this.#paintEdges();
    if (changed(this.top, buffers, destination, routes?.latency, node, troubles, ends)) this.#paintNodes();
    if (changed(this.motion, links, sending)) this.#paintMotion();
  }

  #between(a, b, draw) {
    const ends = [this.#nodes.get(a), this.#nodes.get(b)];
    if (ends.every((node) => node && !node.hidden)) draw(...ends);
  }

  #paintEdges() {
    const pen = this.edges;
    const { routes, node, journey, newPairs } = this.#scene;
    const crowded = this.#nodes.size > 30;
    const gap = this.radius + 3;
    pen.clear();
    if (this.#map) this.#map.paintRanges(pen, this.#nodes);
    else for (const [a, b, share] of this.#pairs) pen.line(a, b, "faint", 1, (crowded ? 0.15 : 0.45) + 0.4 * share);
    for (const pair of this.#map ? [] : newPairs) this.#between(...pair, (a, b) => pen.line(a, b, "faint", 1, 0.8));
    // A relay may be across the town, so all of them would hide the map.
    const onGraph = crowded || this.#isThinned ? [1, [1.2, 0.55]] : [Infinity, [1.4, 0.65]];
    const [most, thin] = this.#map ? [crowded ? 0 : 1, [1, 0.3]] : onGraph;
    const latency = byName(routes?.latency);
    for (const [name, relays] of byName(routes?.relays)) {
      const best = relays.toSorted((a, b) => latency.get(a) - latency.get(b));
      for (const relay of name === node ? best : best.slice(0, most)) {
        const [width, alpha] = name === node ? [2.2, 1] : thin;
        this.#between(name, relay, (a, b) => pen.arrow(a, b, gap, "blue", width, alpha));
      }
    }
    for (const step of journey) {
      this.#between(step.node, step.peer, (a, b) => pen.arrow(a, b, gap, "pink", 3));
    }
  }

  #paintMotion() {
    const pen = this.motion;
    const now = performance.now();
    const width = Math.max(1.5, this.radius / (this.#map ? 2.5 : 3.5));
    const { links, sending = [] } = this.#map?.movement.connections() ?? this.#scene;
    // On a map, linked nodes are often so close that they hide the line between them.
    const halo = (tone, ...ends) => this.#map && ends.forEach((end) => pen.disc(end, 1.55 * this.radius, tone));
    pen.clear();
    for (const pair of links.slice(0, LINKS_DRAWN)) {
      this.#between(...pair, (a, b) => {
        pen.line(a, b, "green", width, 0.8);
        halo("green", a, b);
      });
    }
    for (const pair of sending) {
      this.#between(...pair, (a, b) => {
        pen.arrow(a, b, this.radius + 3, "amber", width);
        halo("amber", a, b);
      });
    }
    for (const effect of this.#effects) {
      const done = (now - effect.start) / EFFECT_MS;
      if (done < 0 || done > 1) continue;
      this.#between(effect.node, effect.peer ?? effect.node, (a, b) => {
        if (effect.event === "met") {
          // Both sides tell of a meeting. On a map they may be far apart by now.
          if (a.name < b.name && !this.#map) pen.line(a, b, "green", width, 0.7 * (1 - done));
        } else if (isTransfer(effect)) {
          const spot = { x: a.x + (b.x - a.x) * done, y: a.y + (b.y - a.y) * done };
          pen.disc(spot, 2 + this.radius / 3.5, "amber");
        } else {
          pen.ring(a, this.radius + 18 * done, PULSES[effect.event], 3, 1 - done);
        }
      });
    }
  }

  #paintNodes() {
    const { top: pen, radius } = this;
    const { destination, node: chosen } = this.#scene;
    const buffers = this.#buffers;
    const latency = byName(this.#scene.routes?.latency);
    const roomy = radius >= 12;
    pen.clear();
    const toned = (tone) => ([name, text]) => [name, { text, tone }];
    const marks = new Map([...this.#scene.ends.map(toned("pink")), ...this.#scene.troubles.map(toned("red"))]);
    if (this.#map) return this.#map.paintNodes(pen, this.#nodes, { buffers, latency, destination, chosen, marks });
    for (const node of this.#nodes.values()) {
      const { name, x, y } = node;
      const held = buffers.get(name) ?? 0;
      const tone = name === destination ? "blue" : held ? "amber" : "card";
      pen.disc(node, radius, tone);
      if (tone === "card") pen.ring(node, radius, "quiet", 1.5);
      if (name === chosen) pen.ring(node, radius + 4, "ink", 2);
      const mark = marks.get(name);
      if (mark) pen.ring(node, radius + 2, mark.tone, 3);
      if (held && radius >= 6) pen.text(node, brief(held), "card", roomy ? 12 : 9);
      if (radius >= 6 || name === chosen || name === destination || mark) {
        pen.text({ x, y: y + radius + (roomy ? 11 : 7) }, shorten(name), "ink", roomy ? 12 : 10, true);
      }
      const below = name === destination ? "destination" : latency.get(name) && seconds(latency.get(name));
      if (mark) pen.text({ x, y: y + radius + (roomy ? 24 : 18) }, mark.text, mark.tone, 11, true);
      else if (roomy && below) pen.text({ x, y: y + radius + 24 }, below, "blue", 11, true);
    }
  }

  #followPointer(chooseNode) {
    const { canvas } = this;
    const under = ({ offsetX, offsetY }) => {
      const away = ({ x, y }) => Math.hypot(x - offsetX, y - offsetY);
      const near = [...this.#nodes.values()].filter((node) => !node.hidden && away(node) < this.radius + 4);
      near.sort((one, other) => away(one) - away(other));
      // On a crowded map nodes overlap, so each click takes the next of them.
      const chosen = this.#map ? near.findIndex(({ name }) => name === this.#scene.node) : -1;
      return near[(chosen + 1) % near.length];
    };
    const within = (share) => Math.max(0, Math.min(1, share));
    let dragged;
    canvas.onpointerdown = (event) => {
      dragged = under(event);
      if (!dragged) return;
      canvas.setPointerCapture(event.pointerId);
      chooseNode(dragged.name);
      if (this.#map) dragged = undefined;
    };
    canvas.onpointerup = canvas.onpointercancel = () => (dragged = undefined);
    canvas.onpointermove = (event) => {
      const node = dragged ?? under(event);
      canvas.style.cursor = node ? "pointer" : "";
      canvas.title = node?.name ?? "";
      if (!dragged) return;
      const [width, height] = this.top.size;
      dragged.home.x = within((event.offsetX - MARGIN) / (width - 2 * MARGIN));
      dragged.home.y = within((event.offsetY - MARGIN / 2) / (height - 2 * MARGIN));
      this.#place();
    };
  }
}
