// The services that have an application, or messages that wait for one.

import { byId, element, hint, link, show, table } from "./dom.js";
import { number } from "./words.js";

const STATES = { receiving: "waits for a message", sleeping: "sleeps", busy: "is busy", silent: "does not answer" };

export function servicesTable(services, chooseNode) {
  const rows = services.map(({ node, service, application, waiting }) => [
    link(node, () => chooseNode(node)),
    service,
    STATES[application] ?? "none",
    number(waiting),
  ]);
  return table(["Node", "Service", "Application", "In its inbox"], rows);
}

export function showApplications(status, chooseNode) {
  const { services = [], lockstep } = status ?? {};
  if (services.length || lockstep) byId("applications-tab").hidden = false;
  if (byId("applications").hidden) return;
  show(byId("applications"), [services, lockstep], () => [
    services.length ? servicesTable(services, chooseNode) : hint("No application is attached, and no message waits for one."),
    ...(lockstep ? [element("p", { className: "quiet" }, `In lockstep, ${lockstep}.`)] : []),
  ]);
}
