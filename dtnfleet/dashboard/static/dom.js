// Building elements. Strings only ever become text nodes, so no name or payload can be markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const hint = (text) => element("p", { className: "quiet" }, text);

export const link = (text, onclick) => element("button", { className: "link", onclick }, text);

export function table(headings, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, row("th", headings), ...rows.map((cells) => row("td", cells)));
}

const shown = new WeakMap();

/** Rebuild an element only when its facts change, which spares clicks and selected text. */
export function show(parent, facts, build) {
  const key = JSON.stringify(facts);
  if (shown.get(parent) === key) return;
  shown.set(parent, key);
  parent.replaceChildren(...build());
}

export function setText(parent, text) {
  show(parent, text, () => [text]);
}

export function offer(select, names, fallback = names[0]) {
  const chosen = select.value;
  show(select, names, () => names.map((name) => new Option(name, name)));
  const wanted = names.includes(chosen) ? chosen : (fallback ?? "");
  if (select.value !== wanted) select.value = wanted;
}

/** A name may be `constructor`, so objects keyed by name are read through a Map. */
export const byName = (object) => new Map(Object.entries(object ?? {}));
