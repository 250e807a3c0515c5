// The schedule around the present: a row for each pair or node, and one for each fault.

import { read } from "./api.js";
import { ticks } from "./chart.js";
import { byId, element, hint, offer, setText, show } from "./dom.js";
import { count, moment, number, shorten } from "./words.js";

const ROWS = 200;
/** The window narrows to so many contacts, unless the user has zoomed. */
const READABLE = 600;
const PAIRS_UP_TO = 8;
const SHORTEST_SPAN = 1;
const TAB_STOPS = 100;

const lastOf = ({ kind, start, end }) => (kind === "wipe" ? start : (end ?? Infinity));

export function describeContact({ id, a, b, start, end, one_way, faults }) {
  const period = end === start ? `at ${moment(start)}` : `from ${moment(start)} ${end === null ? "on" : `to ${moment(end)}`}`;
  return `${id}: ${a} ${one_way ? "to" : "and"} ${b}, ${period}${faults ? `; no effect, because of fault ${faults.join(", ")}` : ""}`;
}

/** Tell whether a fault bears on a row, which has one node or two. */
function bearsOn({ kind, nodes, others }, names) {
  const inside = names.filter((name) => nodes.includes(name));
  if (kind !== "partition" && kind !== "link-down") return inside.length > 0 || !nodes.length;
  if (names.length === 1) return inside.length > 0 || others.includes(names[0]);
  return inside.length === 1 && (!others.length || names.some((name) => others.includes(name)));
}

export class Timeline {
  #nodes = [];
  #status = null;
  /** The window that is drawn, as the dashboard sent it. */
  #shown = null;
  #span = null;
  /** Where the user has moved the window to, or null while it follows the clock. */
  #start = null;
  #hasZoomed = false;
  #chosen = null;

  /** `onChoose` gets the contact or the fault that the user clicks, as it now stands, or null. */
  constructor(onChoose) {
    this.onChoose = onChoose;
    const on = (id, change) => {
      byId(id).onclick = () => {
        if (!this.#status) return;
        change(this.#window());
        this.refresh();
      };
    };
    const zoom = (factor) => () => {
      const span = Math.min(Math.max(SHORTEST_SPAN, this.#span * factor), 2 ** 40);
      if (this.#start !== null) this.#start += (this.#span - span) / 2;
      [this.#span, this.#hasZoomed] = [span, true];
    };
    on("earlier", ({ start }) => (this.#start = start - this.#span / 2));
    on("later", ({ start }) => (this.#start = start + this.#span / 2));
    on("follow", () => (this.#start = null));
    on("narrower", zoom(0.5));
    on("wider", zoom(2));
    byId("timeline-rows").onchange = () => this.#draw();
    byId("timeline-node").onchange = () => {
      if (byId("timeline-node").value) byId("timeline-rows").value = "pairs";
      this.refresh();
    };
  }

  setNetwork({ nodes }, isNewRun) {
    this.#nodes = nodes;
    offer(byId("timeline-node"), ["", ...nodes]);
    byId("timeline-node").options[0].text = "all nodes";
    if (!isNewRun) return;
    [this.#shown, this.#span, this.#start, this.#hasZoomed, this.#chosen] = [null, null, null, false, null];
    byId("timeline-rows").value = nodes.length <= PAIRS_UP_TO ? "pairs" : "nodes";
  }

  update(status) {
    this.#status = status;
    if (!status) return;
    this.#span ??= Math.max(60, 1.4 * (status.end - status.start));
    const share = this.#shown && this.#share(status.clock);
    byId("now").hidden = !this.#shown || share < 0 || share > 1;
    // On their parent, this would make the browser restyle every bar.
    for (const id of ["past", "now"]) byId(id).style.setProperty("--now", Math.min(Math.max(share ?? 0, 0), 1));
    byId("follow").ariaPressed = String(this.#start === null);
  }

  async refresh() {
    if (!this.#status) return;
    const [wanted, shown] = [this.#window(), this.#shown];
    const isSame = (window) => ["start", "end", "node"].every((key) => window?.[key] === wanted[key]);
    if (isSame(shown) && shown.injections === this.#status.injections) return this.#draw();
    const reply = await read("timeline", wanted).catch(() => null);
    if (!reply || !isSame(this.#window())) return;
    if (reply.contacts.length > READABLE && !this.#hasZoomed && this.#span > SHORTEST_SPAN) {
      const fitting = Math.max(reply.contacts[READABLE].start - reply.start, this.#span / 4);
      this.#span = Math.max(SHORTEST_SPAN, 2 ** Math.floor(Math.log2(Math.min(fitting, this.#span / 2))));
      return this.refresh();
    }
    this.#shown = reply;
    this.update(this.#status);
    this.#draw();
  }

  /** The window moves by half its width, so that it is asked for seldom. */
  #window() {
    const [{ clock, start: first }, half] = [this.#status, this.#span / 2];
    const following = Math.max(first - half / 16, half * Math.floor(clock / half - 0.5));
    const start = this.#start ?? following;
    return { start, end: start + this.#span, node: byId("timeline-node").value || null };
  }

  #share(time) {
    const { start, end } = this.#shown;
    return (time - start) / (end - start);
  }

  #rows() {
    const { contacts, node } = this.#shown;
    const place = new Map(this.#nodes.map((name, at) => [name, at]));
    const byPairs = byId("timeline-rows").value === "pairs";
    const rows = new Map(byPairs || node ? [] : this.#nodes.map((name) => [name, { names: [name], contacts: [] }]));
    for (const contact of contacts) {
      const pair = [contact.a, contact.b].sort((a, b) => place.get(a) - place.get(b));
      for (const names of byPairs ? [pair] : pair.map((name) => [name])) {
        const key = byPairs ? JSON.stringify(names) : names[0];
        if (!rows.has(key)) rows.set(key, { names, contacts: [] });
        rows.get(key).contacts.push(contact);
      }
    }
    const order = (at) => (one, other) => place.get(one.names.at(at)) - place.get(other.names.at(at));
    return [...rows.values()].sort(order(-1)).sort(order(0));
  }

  #bar(item, className, title) {
    const [left, right] = [item.start, lastOf(item)].map((time) => Math.min(Math.max(this.#share(time), 0), 1));
    const bar = element(title ? "button" : "span", { className: `bar ${className}` });
    Object.assign(bar.style, { left: `${100 * left}%`, width: `${100 * (right - left)}%` });
    if (!title) return bar;
    const onclick = () => {
      this.#chosen = item.id;
      this.#draw();
    };
    const tabIndex = this.#shown.contacts.length > TAB_STOPS ? -1 : 0;
    Object.assign(bar, { title, ariaLabel: title, tabIndex, onclick }).dataset.id = item.id;
    return bar;
  }

  #row(label, bars) {
    const name = element("span", { title: label.join(" – ") }, label.map((word) => shorten(word, 12)).join(" – "));
    return element("div", { className: "lane" }, name, element("div", {}, ...bars));
  }

  #draw() {
    if (!this.#shown) return show(byId("lanes"), null, () => [hint("Asking the fleet for its schedule…")]);
    const { start, end, node, injections, contacts, faults, more, next } = this.#shown;
    show(byId("lanes"), [start, end, node, injections, byId("timeline-rows").value, this.#nodes.length], () => {
      const rows = this.#rows();
      const notes = [
        more && `Only the first ${number(contacts.length)} contacts are drawn, up to ${moment(next[0])}. Zoom in, or choose a node.`,
        rows.length > ROWS && `${count(rows.length - ROWS, "more row")} not drawn. Choose a node.`,
        !contacts.length && "No contact falls in this period.",
      ];
      setText(byId("timeline-note"), notes.filter(Boolean).join(" "));
      const tone = (contact) => (contact.faults ? "faint" : contact.origin === "schedule" ? "green" : "blue");
      return [
        ...faults.map((fault) => this.#row([`fault ${fault.id}`], [this.#bar(fault, "danger", `${fault.id}: ${fault.text}`)])),
        ...rows.slice(0, ROWS).map(({ names, contacts }) =>
          this.#row(names, [
            // A short contact must not be hidden under a long one.
            ...contacts
              .toSorted((one, other) => Math.min(lastOf(other), end) - other.start - Math.min(lastOf(one), end) + one.start)
              .map((contact) => this.#bar(contact, tone(contact), describeContact(contact))),
            ...faults.filter((fault) => bearsOn(fault, names)).map((fault) => this.#bar(fault, "shade")),
          ]),
        ),
      ];
    });
    show(byId("time-axis"), [start, end], () => this.#ticks());
    for (const bar of byId("lanes").querySelectorAll(".chosen")) bar.classList.remove("chosen");
    const chosen = [...contacts, ...faults].find(({ id }) => id === this.#chosen) ?? null;
    for (const bar of chosen ? byId("lanes").querySelectorAll(`[data-id="${chosen.id}"]`) : []) bar.classList.add("chosen");
    this.onChoose(chosen, chosen && lastOf(chosen) > this.#status.clock);
  }

  #ticks() {
    const { start, end } = this.#shown;
    return ticks(start, end, 7).map((time) => {
      const tick = element("span", {}, moment(time));
      tick.style.left = `${100 * this.#share(time)}%`;
      return tick;
    });
  }
}
