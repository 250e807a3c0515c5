// The run in numbers: the header, the tiles and the four charts.

import { plot } from "./chart.js";
import { byId, byName, element, setText, show } from "./dom.js";
import { count, number, seconds } from "./words.js";

const LAG_SECONDS = 3;

export function showHeader({ status, trouble, has_copies }) {
  const state = status?.state === "ended" ? "ended" : trouble ? "offline" : (status?.state ?? "connecting");
  setText(byId("state"), state);
  byId("state").className = `pill ${state}`;
  const notices = {
    ended: "The run has ended. This is its last state.",
    offline: `Trying again: ${trouble}`,
    waiting: `Waiting for ${count(status?.waiting_for, "more agent")}.`,
  };
  setText(byId("banner"), notices[state] ?? "");
  byId("banner").hidden = !notices[state];
  if (!status) return;
  const behind = status.clock - status.settled > LAG_SECONDS * status.speed;
  const lag = behind ? ` · the nodes have only reached ${seconds(status.settled)}` : "";
  setText(byId("about"), `${status.router} · ${count(status.nodes, "node")}${lag}`);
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
  // Times count from the run's start, or a trace in Unix time would be one dot.
  const line = (rows, column, style, stepped = false) => ({
    style,
    stepped,
    points: rows.map((row) => [row[0] - status.start, row[column]]),
  });
  plot(byId("delivery-chart"), {
    lines: [line(progress, 1, "amber", true), line(progress, 2, "green", true)],
    unit: " s",
    least: 4,
    empty: "No messages yet.",
  });
  plot(byId("latency-chart"), {
    lines: [line(progress, 3, "green", true)],
    unit: " s",
    empty: "No deliveries yet.",
  });

  if (!network?.has_routes) return;
  const empty = "No estimates yet.";
  const means = routes?.means ?? [];
  setText(byId("convergence-title"), `Expected latency${destination ? ` to ${destination}` : ""} (s)`);
  plot(byId("convergence-chart"), {
    lines: [line(means, 1, "blue"), line(means, 2, "pink"), line(means, 3, "ink dashed")],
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
