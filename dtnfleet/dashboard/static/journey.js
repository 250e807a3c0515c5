// A list of messages, and all that happened to one of them.

import { byId, element, hint, show } from "./dom.js";
import { storyLine } from "./story.js";
import { count, seconds } from "./words.js";

export function showMessages(messages, chosen, chooseMessage) {
  show(byId("messages"), [messages, chosen], () =>
    messages.map(({ id, outcome }) => {
      const onclick = () => chooseMessage(id === chosen ? null : id);
      const ariaPressed = String(id === chosen);
      return element("button", { className: outcome, title: outcome, ariaPressed, onclick }, id);
    }),
  );
}

export function showJourney(chosen, journey, why) {
  show(byId("journey-steps"), [chosen, journey, why], () => {
    if (chosen === null) return [hint("Choose a message to see its path on the graph.")];
    if (!journey) return [hint(`The dashboard has no record of ${chosen}.`)];
    const { id, source, destination, outcome, steps, omitted } = journey;
    return [
      element("h3", {}, `${id}, from ${source} to ${destination} `, element("span", { className: `pill ${outcome}` }, outcome)),
      ...(why ? [element("p", { id: "why", className: "notice amber" }, `As of ${seconds(why.clock)}: ${why.text}`)] : []),
      element("ol", { className: "lines" }, ...steps.map((step) => storyLine(step))),
      ...(omitted ? [hint(`${count(omitted, "more event")} not kept.`)] : []),
    ];
  });
}
