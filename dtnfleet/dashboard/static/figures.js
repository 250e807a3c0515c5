// The run in numbers: the header, the tiles and the four charts.

import { plot } from "./chart.js";
import { conditionsOf } from "./conditions.js";
import { byId, byName, element, setText, show } from "./dom.js";
import { count, number, seconds } from "./words.js";

const LAG_SECONDS = 3;
const LONGEST_CLOCK = 1e6;
const CONDITIONS_SHOWN = 4;

function stateOf({ status, trouble, has_not_started }) {
  if (has_not_started) return "failed";
  if (status?.state === "ended") return "ended";
  if (trouble) return "offline";
  return status?.silent_agents?.length ? "waiting" : (status?.state ?? "connecting");
}

export function showHeader(given) {
  const { status, trouble, has_copies } = given;
  const state = stateOf(given);
  setText(byId("state"), state);
  byId("state").className = `pill ${state}`;
  document.body.classList.toggle("not-started", state === "failed");
  const notices = {
    ended: "The run has ended. This is its last state.",
    failed: `The scenario could not be loaded, so nothing is running.\n${trouble}`,
    offline: `Trying again: ${trouble}`,
    waiting: status?.waiting_for && `Waiting for ${count(status.waiting_for, "more agent")}.`,
  };
  setText(byId("banner"), notices[state] || "");
  Object.assign(byId("banner"), { hidden: !notices[state], className: `notice ${state}` });
  const conditions = conditionsOf(status);
  if (conditions.length > CONDITIONS_SHOWN) {
    conditions.splice(CONDITIONS_SHOWN - 1, Infinity, ["There are more. The timeline has the faults, and the Node tab has a node's.", ""]);
  }
  show(byId("conditions"), conditions, () => conditions.map(([text, tone]) => element("li", { className: `notice ${tone}` }, text)));
  if (!status) return;
  const behind = status.clock - status.settled > (state === "waiting" ? 0 : LAG_SECONDS * status.speed);
  const lag = behind ? ` · the nodes have only reached ${seconds(status.settled)}` : "";
  setText(byId("about"), `${status.name} · ${status.router} · ${count(status.nodes, "node")}${lag}`);
  setText(byId("clock"), seconds(status.clock));
  const share = (status.clock - status.start) / (status.end - status.start);
  byId("elapsed").value = Number.isFinite(share) ? share : 0;
  const tiles = [
    ["meetings", "Meetings", number(status.meetings)],
    ["created", "Messages", number(status.created)],
    ["buffered", status.busiest_links ? "Undelivered" : "On their way", number(status.buffered), "amber"],
    ["delivered", "Delivered", number(status.delivered), "green"],
    ["expired", "Expired", number(status.expired)],
    ["dropped", "Dropped", number(status.dropped)],
    ["delivery-rate", "Delivery rate", status.delivery_rate === null ? "–" : `${number(100 * status.delivery_rate)} %`],
    ["mean-latency", "Mean latency", seconds(status.latency_mean)],
  ];
  if (status.busiest_links) {
    tiles.push(
      ["transfers", "In transit", number(status.on_the_way), "amber"],
      ["aborted", "Aborted", number(status.aborted)],
      ["lost", "Lost", number(status.lost)],
    );
  }
  const held = Object.values(status.buffers).reduce((sum, copies) => sum + copies, 0);
  if (has_copies) tiles.push(["copies", "Copies held", number(held), "amber"]);
  setText(byId("held-note"), has_copies ? "copies held" : "messages held");
  show(byId("tiles"), tiles, () =>
    tiles.map(([id, name, value, className = ""]) =>
      element("div", { className }, element("dt", {}, name), element("dd", { id }, value)),
    ),
  );
}

export function showCharts({ status, progress, routes }, network, destination) {
  if (!status) return;
  // The curves are made from events, which may be read later than the fleet's own counts.
  const latest = [status.settled, status.created, status.delivered, status.latency_mean];
  if (status.created && !(progress.at(-1)?.[0] >= status.settled)) progress = [...progress, latest];
  // The axis shows the run's clock. Unix times are too long for that, and so count from the start.
  const zero = Math.abs(status.start) < LONGEST_CLOCK ? 0 : status.start;
  const period = [status.start - zero, status.clock - zero];
  const line = (rows, column, style, stepped = false) => ({
    style,
    stepped,
    points: rows.map((row) => [row[0] - zero, row[column]]),
  });
  plot(byId("delivery-chart"), {
    lines: [line(progress, 1, "amber", true), line(progress, 2, "green", true)],
    period,
    unit: " s",
    least: 4,
    empty: "No messages yet.",
  });
  plot(byId("latency-chart"), {
    lines: [line(progress, 3, "green", true)],
    period,
    cutsSpikes: true,
    unit: " s",
    empty: "No deliveries yet.",
  });

  if (!network?.has_routes) return;
  const empty = "No estimates yet.";
  // Nodes are asked in turns, and an estimate stands until the next one.
  const sampled = routes?.means ?? [];
  const means = sampled.length ? [...sampled, [Math.max(status.settled, sampled.at(-1)[0]), ...sampled.at(-1).slice(1)]] : [];
  setText(byId("convergence-title"), `Expected latency${destination ? ` to ${destination}` : ""} (s)`);
  plot(byId("convergence-chart"), {
    lines: [line(means, 1, "blue"), line(means, 2, "pink"), line(means, 3, "ink dashed")],
    period,
    cutsSpikes: true,
    unit: " s",
    empty,
  });
  const optimal = byName(routes?.optimal);
  const dots = [...byName(routes?.latency)]
    .filter(([name, estimate]) => estimate && optimal.get(name))
    .map(([name, estimate]) => {
      const best = optimal.get(name);
      return [best, estimate, `${name}: estimates ${seconds(estimate)}, optimum ${seconds(best)}`];
    });
  const most = Math.max(0, ...dots.map(([best]) => best));
  const diagonal = { style: "ink dashed", points: [[0, 0], [most, most]] };
  plot(byId("scatter-chart"), { lines: dots.length ? [diagonal] : [], dots, empty });
  const source = network?.rates_from === "trace" ? ", at the trace's mean rates" : "";
  setText(byId("scatter-note"), count(dots.length, "node") + source);
}
