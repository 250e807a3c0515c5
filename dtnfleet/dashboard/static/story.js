// The latest events as sentences.

import { byId, element, hint, link } from "./dom.js";
import { seconds } from "./words.js";

const LINES = 60;

const isNotable = (record) => "message" in record || "new_routes" in record || record.event === "info";

export function storyLine({ time, event, text }, onclick) {
  const words = element("span", {}, onclick ? link(text, onclick) : text);
  return element("li", { className: event }, element("span", {}, seconds(time)), words);
}

export class Story {
  #all = [];
  #notable = [];
  #lines = new WeakMap();
  #stale = true;

  constructor(chooseMessage) {
    this.chooseMessage = chooseMessage;
    byId("with-meetings").onchange = () => {
      this.#stale = true;
      this.show();
    };
  }

  add(records, afresh) {
    if (afresh) [this.#all, this.#notable] = [[], []];
    this.#all = [...this.#all, ...records].slice(-LINES);
    this.#notable = [...this.#notable, ...records.filter(isNotable)].slice(-LINES);
    this.#stale ||= afresh || records.length > 0;
  }

  show() {
    const list = byId("story-lines");
    if (!this.#stale || byId("story").hidden || list.matches(":hover, :has(:focus-visible)")) return;
    this.#stale = false;
    const records = byId("with-meetings").checked ? this.#all : this.#notable;
    const lines = records.map((record) => this.#line(record)).reverse();
    list.replaceChildren(...(lines.length ? lines : [hint("Nothing to tell yet.")]));
  }

  #line(record) {
    if (!this.#lines.has(record)) {
      const follow = "message" in record ? () => this.chooseMessage(record.message) : undefined;
      this.#lines.set(record, storyLine(record, follow));
    }
    return this.#lines.get(record);
  }
}
