// The forms and buttons that steer the fleet.

import { command } from "./api.js";
import { byId, offer } from "./dom.js";
import { count, seconds } from "./words.js";

let shownSpeed;

/** Run a job with its button held down, and show what it returns or why it failed. */
export async function attempt(button, answerId, job) {
  const answer = byId(answerId);
  button.disabled = true;
  answer.hidden = true;
  try {
    const textContent = (await job()) ?? "";
    Object.assign(answer, { textContent, className: `answer ${textContent.includes("\nWarning: ") ? "amber" : "green"}` });
  } catch (error) {
    Object.assign(answer, { textContent: error.message, className: "answer refused" });
  }
  answer.hidden = !answer.textContent;
  button.disabled = false;
}

function onSubmit(formId, answerId, job) {
  byId(formId).onsubmit = (event) => {
    event.preventDefault();
    attempt(event.target.querySelector("button"), answerId, job);
  };
}

function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.onerror = () => reject(new Error(`Cannot read ${file.name}.`));
    reader.readAsDataURL(file);
  });
}

async function inject() {
  const [file] = byId("inject-file").files;
  const schedule = file ? { data: await base64(file), name: file.name } : { text: byId("inject-text").value };
  const [absolute, join, replace, dry_run] = ["absolute", "join", "replace", "dry-run"].map((id) => byId(`inject-${id}`).checked);
  const reply = await command("inject", { ...schedule, absolute, join, replace, dry_run });
  const added = `${count(reply.contacts, "contact")} and ${count(reply.messages, "message")}`;
  if (dry_run) {
    const ended = count(reply.all_changed ?? 0, "contact");
    return withNotices(`Nothing was changed. It would add ${added}, and end ${ended}.`, reply);
  }
  byId("inject-file").value = "";
  const joined = reply.nodes ? ` ${count(reply.nodes, "node")} joined.` : "";
  const ended = reply.all_changed ? ` It ends ${count(reply.all_changed, "contact")}.` : "";
  return withNotices(`Accepted ${added} at ${seconds(reply.at)}.${joined}${ended} Its id is ${reply.injection}.`, reply);
}

export function withNotices(line, { notices, doubts }) {
  return [line, ...notices.map((text) => (doubts.includes(text) ? `Warning: ${text}` : text))].join("\n");
}

export function connectControls(followMessage) {
  for (const name of ["pause", "resume", "stop"]) {
    byId(name).onclick = () => {
      if (name === "stop" && !confirm("Stop the run and write its results?")) return;
      attempt(byId(name), "control-answer", async () => void (await command(name)));
    };
  }
  onSubmit("speed-form", "control-answer", async () => {
    const text = byId("speed").value.trim().toLowerCase();
    const speed = text === "max" ? text : Number(text);
    if (speed !== "max" && !(speed > 0 && speed < Infinity)) throw new Error("The speed is a number above 0, or max.");
    await command("speed", { speed });
  });
  onSubmit("send-form", "send-answer", async () => {
    const [source, destination, text] = ["source", "destination", "text"].map((id) => byId(`send-${id}`).value);
    const { message, at } = await command("send", { source, destination, text });
    followMessage(message);
    return `Sent ${message} at ${seconds(at)}. The Message tab follows it.`;
  });
  onSubmit("inject-form", "inject-answer", inject);
  // What was typed last is what the user means to inject.
  byId("inject-text").oninput = () => (byId("inject-file").value = "");
}

export function offerNodes({ nodes }) {
  offer(byId("send-source"), nodes);
  offer(byId("send-destination"), nodes, nodes.at(-1));
  byId("inject-text").placeholder = `a,b,start,end\n${nodes[0]},${nodes.at(-1)},0,60`;
}

export function showControls(status, live) {
  for (const group of document.querySelectorAll(".control")) group.disabled = !live;
  byId("pause").hidden = status?.state === "paused";
  byId("resume").hidden = status?.state !== "paused";
  if (status && status.speed !== shownSpeed) byId("speed").value = shownSpeed = status.speed;
}
