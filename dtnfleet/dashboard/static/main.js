// Keeps what the user has chosen, polls for the state, and hands each view its part.

import { read, repeat } from "./api.js";
import { showApplications } from "./applications.js";
import { conditionsOf, troublesOf } from "./conditions.js";
import { connectControls, offerNodes, showControls } from "./controls.js";
import { byId, offer } from "./dom.js";
import { connectEditing, offerForEditing, showChosen } from "./editing.js";
import { showCharts, showHeader } from "./figures.js";
import { Graph, isTransfer } from "./graph.js";
import { showNode } from "./inspector.js";
import { showJourney, showMessages } from "./journey.js";
import { showLinks } from "./links.js";
import { MapPanel } from "./map_panel.js";
import { Story } from "./story.js";
import { Timeline } from "./timeline.js";
import { shorten } from "./words.js";

const POLL_MS = 250;
const DETAIL_MS = 500;

let state = { status: null, progress: [] };
let network = null;
let message = null;

const tabs = [...document.querySelectorAll("[role=tab]")];
const isLive = () => Boolean(state.status) && !state.trouble && state.status.state !== "ended";
const destination = () => (network?.has_routes ? byId("destination").value : "");
const openNode = () => (byId("inspector").hidden ? null : byId("node").value);

const choose = {
  node(name) {
    byId("node").value = name;
    openTab("inspector");
  },
  message(id) {
    message = id;
    openTab("journey");
  },
};
const graph = new Graph(byId("graph"), choose.node);
const mapPanel = new MapPanel(graph);
const story = new Story(choose.message);
const timeline = new Timeline(showChosen);

function openTab(id) {
  for (const tab of tabs) {
    const panel = byId(tab.getAttribute("aria-controls"));
    panel.hidden = panel.id !== id;
    tab.ariaSelected = String(!panel.hidden);
  }
  story.show();
  showLinks(state.status);
  showApplications(state.status, choose.node);
  refreshDetails();
}

async function refreshState() {
  const asked = destination();
  const query = { view: state.view, after: state.next, destination: asked, tracks: mapPanel.serial };
  const reply = await read("state", query).catch(() => null);
  if (reply) take(reply, asked);
  else state.trouble = "the dashboard does not answer";
  showHeader(state);
  showLinks(state.status);
  showApplications(state.status, choose.node);
  showControls(state.status, isLive());
  showCharts(state, network, destination());
  timeline.update(state.status);
}

function take(reply, asked) {
  const afresh = reply.view !== state.view;
  const isNewRun = reply.status?.run !== state.status?.run;
  state = reply;
  if (afresh) {
    message = null;
    network = reply.network;
    graph.setNetwork(network);
    mapPanel.setMap(reply.map, network);
    offer(byId("destination"), network.destinations);
    offer(byId("node"), network.nodes);
    offerNodes(network);
    offerForEditing(network);
    timeline.setNetwork(network, isNewRun);
    for (const part of document.querySelectorAll(".routes")) part.hidden = !network.has_routes;
  }
  if (asked !== destination()) state.routes = null;
  const { links = [], buffers, sending = [] } = state.status ?? {};
  mapPanel.update(state.status, reply.tracks);
  const [routes, newPairs, troubles] = [state.routes, state.new_pairs, troublesOf(state.status)];
  graph.update({ links, sending, buffers, destination: destination(), routes, newPairs, troubles });
  if (!afresh) graph.play(reply.events, POLL_MS);
  story.add(reply.events, afresh);
}

async function refreshDetails() {
  const [node, followed, find] = [openNode(), message, byId("find").value];
  const listing = !byId("journey").hidden;
  graph.update({ node });
  const reply = await read("details", { node, message: followed, find: listing ? find : null }).catch(() => null);
  // A reply that the user's next choice has overtaken would flash the old one back.
  if (!reply || node !== openNode() || followed !== message || find !== byId("find").value) return;
  const ends = reply.journey ? [[reply.journey.source, "source"], [reply.journey.destination, "destination"]] : [];
  graph.update({ journey: reply.journey?.steps.filter(isTransfer) ?? [], ends: ends.map(([name, role]) => [name, `${role} of ${shorten(followed, 8)}`]) });
  if (node) showNode(reply.node, destination(), isLive(), state.has_copies, choose, conditionsOf(state.status, node));
  if (listing) {
    showMessages(reply.messages, message, choose.message);
    showJourney(message, reply.journey, reply.why);
  }
}

for (const tab of tabs) tab.onclick = () => openTab(tab.getAttribute("aria-controls"));
byId("node").onchange = byId("find").oninput = refreshDetails;
connectControls((id) => (message = id));
connectEditing();
repeat(POLL_MS, refreshState);
repeat(POLL_MS, () => timeline.refresh());
repeat(DETAIL_MS, async () => {
  story.show();
  await refreshDetails();
});
