// What one node says of itself.

import { servicesTable } from "./applications.js";
import { byId, byName, element, hint, link, show, table } from "./dom.js";
import { count, number, seconds } from "./words.js";

const ROWS = 100;

export function showNode(facts, destination, live, hasCopies, choose, conditions) {
  show(byId("node-facts"), [facts, destination, live, hasCopies, conditions], () => {
    const notices = conditions.map(([text, tone]) => element("p", { className: `notice ${tone}` }, text));
    if (!facts) return [...notices, hint(live ? "Asking the node…" : "This node was not asked while the fleet was up.")];
    const { node, clock, links, buffer, buffered, inbox, faults, silent_agents, services, lockstep, ...routing } = facts;
    const { meeting_rates, latency, neighbour_latencies, relays, ...others } = routing;
    const contacts = links.length ? `in contact with ${links.join(", ")}` : "in contact with nobody";
    const message = (id) => link(id, () => choose.message(id));
    return [
      ...notices,
      element("h3", {}, `${node} at ${seconds(clock)}, ${contacts}`),
      ...(services?.length ? [servicesTable(services, choose.node)] : []),
      ...(meeting_rates ? neighbours(routing, node, destination, choose) : []),
      ...section(
        `Buffer: ${hasCopies && buffered ? "a copy of " : ""}${count(buffered, "message")}`,
        ["Message", "From", "To", "Created", "Hops"],
        buffer.map((held) => [message(held.id), held.source, held.destination, seconds(held.created), number(held.hops)]),
        buffered,
      ),
      ...section(
        `Received: ${count(inbox.length, "payload")}`,
        ["Message", "From", "Delivered", "Payload"],
        inbox.toReversed().map((got) => [message(got.id), got.source, seconds(got.delivered), got.payload]),
      ),
      ...Object.entries(others).flatMap(([key, value]) => [
        element("h3", {}, key.replaceAll("_", " ")),
        element("pre", {}, JSON.stringify(value, null, 1)),
      ]),
    ];
  });
}

function section(title, headings, rows, total = rows.length) {
  const listed = rows.slice(0, ROWS);
  return [
    element("h3", {}, title),
    ...(listed.length ? [table(headings, listed)] : []),
    ...(total > listed.length ? [hint(`and ${number(total - listed.length)} more`)] : []),
  ];
}

function neighbours(routing, node, destination, choose) {
  const towards = (vector) => byName(vector).get(destination);
  const told = byName(routing.neighbour_latencies);
  const relays = towards(routing.relays) ?? [];
  const rows = [...byName(routing.meeting_rates)]
    .map(([peer, rate]) => ({ peer, rate, latency: towards(told.get(peer)) ?? Infinity }))
    .sort((one, other) => one.latency - other.latency)
    .map(({ peer, rate, latency }) => [
      link(peer, () => choose.node(peer)),
      seconds(1 / rate),
      seconds(latency),
      relays.includes(peer) ? "yes" : "",
    ]);
  const mine = towards(routing.latency);
  const title =
    node === destination
      ? "It is the chosen destination"
      : `Its expected latency to ${destination}: ${mine === undefined ? "unknown" : seconds(mine)}`;
  return [
    ...section(title, ["Neighbour", "Meets every", "Their latency", "Relay"], rows),
    hint("A neighbour is a relay when its latency is below this node's."),
  ];
}
