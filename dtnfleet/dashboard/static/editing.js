// The timeline's controls: cancel what is chosen, raise or drop a link, and script a fault.

import { command } from "./api.js";
import { attempt, withNotices } from "./controls.js";
import { byId, element, offer, show } from "./dom.js";
import { describeContact } from "./timeline.js";
import { count, moment } from "./words.js";

const ANSWER = "edit-answer";

/** Return the number in a field, or null if it is empty. The browser has checked it. */
const numberIn = (id) => (byId(id).value === "" ? null : byId(id).valueAsNumber);

async function changeLink(state) {
  const [a, b, duration] = [byId("link-a").value, byId("link-b").value, numberIn("link-for")];
  const reply = await command(`link-${state}`, { a, b, duration });
  const done =
    state === "up" || duration
      ? `The link of ${a} and ${b} is ${state} from ${moment(reply.at)} ${duration ? `for ${moment(duration)}` : "on"}. Its id is ${reply.injection}.`
      : `Ended ${count(reply.all_changed, "contact")} of ${a} and ${b} at ${moment(reply.at)}.`;
  return withNotices(done, reply);
}

async function addFault() {
  const [kind, node, other] = ["kind", "node", "other"].map((name) => byId(`fault-${name}`).value);
  const [start, length] = [numberIn("fault-start") ?? 0, numberIn("fault-for")];
  const fault = { kind, start };
  if (kind !== "wipe" && length !== null) fault.end = start + length;
  if (kind === "miss") fault.share = numberIn("fault-share") / 100;
  else fault.nodes = [node];
  if (kind === "partition" && other) fault.others = [other];
  const reply = await command("inject", { name: "fault", faults: [fault] });
  return `Fault ${reply.injection} was accepted at ${moment(reply.at)}.`;
}

export function connectEditing() {
  const onSubmit = (id, job) => {
    byId(id).onsubmit = (event) => {
      event.preventDefault();
      attempt(event.submitter, ANSWER, () => job(event.submitter.value));
    };
  };
  onSubmit("link-form", changeLink);
  onSubmit("fault-form", addFault);
  byId("fault-kind").onchange = () => {
    const kind = byId("fault-kind").value;
    for (const part of document.querySelectorAll("[data-kinds]")) part.hidden = !part.dataset.kinds.includes(kind);
  };
  byId("fault-kind").onchange();
}

export function offerForEditing({ nodes }) {
  offer(byId("link-a"), nodes);
  offer(byId("link-b"), nodes, nodes.at(-1));
  offer(byId("fault-node"), nodes);
  offer(byId("fault-other"), ["", ...nodes]);
  byId("fault-other").options[0].text = "all others";
}

/** Show a contact or a fault, with a button for each way to cancel it. */
export function showChosen(item, isToCome) {
  show(byId("chosen"), [item, isToCome], () => {
    if (!item) return [element("span", { className: "quiet" }, "Click a contact or a fault to cancel it.")];
    if (item.a) [byId("link-a").value, byId("link-b").value] = [item.a, item.b];
    const cancel = (id, words) => {
      const job = async () => `Cancelled ${id} at ${moment((await command("cancel", { ids: [id] })).at)}.`;
      return element("button", { className: "danger", onclick: ({ target }) => attempt(target, ANSWER, job) }, `${words} ${id}`);
    };
    return [
      element("span", {}, item.a ? describeContact(item) : `${item.id}: ${item.text}`),
      isToCome ? cancel(item.id, "Cancel") : element("span", { className: "quiet" }, "It is in the past."),
      ...(isToCome && item.a && item.origin !== "schedule" ? [cancel(item.origin, "Cancel all of")] : []),
    ];
  });
}
