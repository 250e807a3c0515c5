// How busy timed links have been.

import { byId, element, hint, show, table } from "./dom.js";
import { number, seconds } from "./words.js";

export function showLinks(status) {
  const links = status?.busiest_links;
  for (const part of document.querySelectorAll(".timed")) part.hidden = !links;
  if (!links || byId("links").hidden) return;
  const share = (value) => element("span", {}, element("meter", { value: value ?? 0 }), ` ${Math.round(100 * value)} %`);
  const rows = links.map(({ sender, receiver, up, utilisation, transmissions, aborted, lost }) => [
    `${sender} → ${receiver}`,
    share(utilisation),
    seconds(up),
    ...[transmissions, aborted, lost].map(number),
  ]);
  show(byId("links"), links, () => [
    hint(rows.length ? "The share of its time up in which each link was sending." : "No link has been up yet."),
    ...(rows.length ? [table(["Link", "Busy", "Up", "Arrived", "Aborted", "Lost"], rows)] : []),
  ]);
}
