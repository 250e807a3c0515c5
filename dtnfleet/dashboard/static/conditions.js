// Agents that do not answer, and scripted faults that are in force or to come.

const bearsOn = ({ kind, nodes, others }, node) =>
  !nodes.length || nodes.includes(node) || others.includes(node) || (kind === "partition" && !others.length);

const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

/** Return `[text, tone]` for each that bears on a node, or with no node, for all. */
export function conditionsOf(status, node) {
  const { silent_agents = [], faults = [], lockstep } = status && status.state !== "ended" ? status : {};
  return [
    // An application is often busy for a moment, which is no news.
    ...(!node && lockstep?.includes("more application") ? [[sentence(lockstep), "amber"]] : []),
    ...silent_agents.filter(({ nodes }) => !node || nodes.includes(node)).map(({ text }) => [sentence(text), "danger"]),
    ...faults
      .filter((fault) => !node || bearsOn(fault, node))
      .map(({ id, in_force, text }) => [`Fault ${id}, ${in_force ? "in force" : "to come"}: ${text}.`, in_force ? "danger" : "amber"]),
  ];
}

/** Return `[node, word]` for each node that the graph must not show as healthy. */
export function troublesOf(status) {
  const { silent_agents = [], faults = [] } = status ?? {};
  const words = { down: "down", partition: "cut off" };
  const struck = faults.filter(({ kind, in_force }) => in_force && kind in words);
  return [
    ...struck.flatMap(({ kind, nodes }) => nodes.map((name) => [name, words[kind]])),
    ...silent_agents.flatMap(({ nodes }) => nodes.map((name) => [name, "no answer"])),
  ];
}
