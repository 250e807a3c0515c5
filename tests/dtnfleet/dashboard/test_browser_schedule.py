"""The timeline, faults, a dead agent, a bad scenario and applications, in headless Chromium."""

import csv
import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from support.processes import Background, dtnfleet, eventually, flags, mqtt_server

pytestmark = pytest.mark.slow

ODD = '<b>&"]'
CONTACTS = [("a", "b", 0, 1000), ("b", ODD, 2000, 2100), ("a", ODD, 3000, 3100)]
# The edges of smoothed letters are reddish too, so only the page's own red counts.
RED_PIXELS = """() => {
  const canvas = document.querySelector("#graph");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const isRed = (red, at) => !(at % 4) && red == 201 && data[at + 1] == 50 && data[at + 2] == 50;
  return data.filter(isRed).length;
}"""


class Lab:
    """A dashboard and three agents that outlive each contact broker, as under compose."""

    def __init__(self, folder, stack, page):
        self.folder, self.stack, self.errors = folder, stack, []
        self.env = {"DTNFLEET_MQTT": stack.enter_context(mqtt_server())}
        self.dashboard = self.start("dashboard", "dashboard", "--port", 0)
        self.agents = [
            self.start(
                name, "agent", "--service", "--host-name", name, "--store", folder / f"{name}-store"
            )
            for name in ("one", "two", "three")
        ]
        for agent in self.agents:
            stack.callback(agent.process.wait)
            stack.callback(agent.process.terminate)
        self.dashboard.wait_for("the dashboard is at")
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.goto(re.search(r"http://\S+", self.dashboard.log)[0])

    def start(self, name, *arguments):
        return self.stack.enter_context(Background(self.folder / name, *arguments, env=self.env))

    def broker(self, *options, contacts=CONTACTS):
        tables = flags(self.folder, contacts=contacts, messages=[("m", 0, "a", ODD)])
        usual = ("--router", "epidemic", "--keep-alive", "--speed", 1, "--service")
        return self.start(
            "broker", "broker", *tables, *usual, "--runs", self.folder / "runs", *options
        )

    def ask(self, *arguments, **more):
        return dtnfleet(*arguments, env=self.env, **more)


@pytest.fixture
def lab(tmp_path, page):
    with ExitStack() as stack:
        yield (lab := Lab(tmp_path, stack, page))
    assert lab.errors == []


def bar(page, name):
    return page.locator(f'#lanes [data-id="{name}"]')


def test_timeline_shows_the_schedule_and_edits_it(page, lab, tmp_path):
    broker = lab.broker()
    expect(page.locator("#lanes .lane > span")).to_have_text([f"{ODD} – a", f"{ODD} – b", "a – b"])
    now, present, coming = (
        it.bounding_box() for it in (page.locator("#now"), bar(page, "c1"), bar(page, "c2"))
    )
    assert present["x"] - 2 < now["x"] < present["x"] + present["width"] < coming["x"]
    assert present["width"] == pytest.approx(10 * coming["width"], rel=0.02)

    bar(page, "c2").click()
    expect(page.locator("#chosen")).to_contain_text(f"c2: b and {ODD}, from 2,000 s to 2,100 s")
    page.get_by_role("button", name="Cancel c2").click()
    expect(bar(page, "c2")).to_have_count(0)

    page.select_option("#fault-node", ODD)
    page.fill("#fault-start", "2900")
    page.click("#fault-form button")
    expect(page.locator("#conditions")).to_contain_text(f"Fault i2, to come: {ODD} is down from")
    expect(bar(page, "c3")).to_have_attribute("title", re.compile("no effect, because of fault i2"))
    bar(page, "i2").click()
    page.get_by_role("button", name="Cancel i2").click()
    expect(page.locator("#conditions li")).to_have_count(0)

    page.select_option("#link-a", "a")
    page.select_option("#link-b", "b")
    page.get_by_role("button", name="Down", exact=True).click()
    expect(page.locator("#edit-answer")).to_contain_text("Ended 1 contact of a and b")
    page.select_option("#fault-node", "b")
    page.fill("#fault-start", "")
    assert page.evaluate(RED_PIXELS) == 0
    page.click("#fault-form button")
    expect(page.locator("#conditions")).to_contain_text("Fault i5, in force: b is down")
    eventually(lambda: page.evaluate(RED_PIXELS) > 0)
    page.get_by_role("button", name="Up", exact=True).click()
    expect(page.locator("#edit-answer")).to_contain_text("will have no effect, because of fault i5")
    page.select_option("#timeline-rows", "nodes")
    expect(bar(page, "i6.1")).to_have_count(2)
    assert page.locator("b").count() == 0

    lab.ask("speed", "max")
    lab.ask("wait")
    lab.ask("stop")
    broker.finish()
    with (tmp_path / "runs/latest/messages.csv").open() as file:
        assert [row["delivered"] for row in csv.DictReader(file)] == ["3000.0"]


def test_dead_agent_is_named_everywhere(page, lab):
    broker = lab.broker()
    expect(page.locator("#state")).to_have_text("running")
    host = next(agent for agent in lab.agents if "hosting b" in agent.log)
    (process,) = host.process.children()
    process.suspend()
    text = r"he agent of node 'b' on \w+ does not answer, and the run is waiting for it"
    expect(page.locator("#conditions")).to_contain_text(re.compile(text))
    expect(page.locator("#state")).to_have_text("waiting")
    assert page.evaluate(RED_PIXELS) > 0
    page.get_by_role("tab", name="Node").click()
    page.select_option("#node", "b")
    expect(page.locator("#node-facts")).to_contain_text(re.compile(text))
    outputs = [
        lab.ask(*it) for it in (["status"], ["why"], ["logs", "--no-follow"], ["inspect", "a"])
    ]
    outputs.append(lab.ask("inspect", "b", status=1))
    assert all(re.search(text, it.stdout + it.stderr) for it in outputs)
    assert re.search(text, broker.log)
    process.resume()
    expect(page.locator("#state")).to_have_text("running")
    expect(page.locator("#conditions li")).to_have_count(0)


def test_bad_scenario_replaces_the_run_before_until_it_is_corrected(page, lab, tmp_path):
    broker = lab.broker()
    expect(page.locator("#about")).to_contain_text("run-0001")
    lab.ask("wait", "--ready")
    hosted = [re.findall(r"hosting (.*)", agent.log) for agent in lab.agents]
    lab.ask("stop")
    broker.finish()

    broker = lab.broker("--retry-input", contacts=[*CONTACTS, ("a", "b", "<i>5", 6)])
    cause = "contacts.csv, line 5: start is '<i>5'"
    expect(page.locator("#banner")).to_contain_text(cause)
    expect(page.locator("#state")).to_have_text("failed")
    expect(page.locator("#tiles")).to_be_hidden()
    assert cause in lab.ask("status", status=1).stderr
    assert (broker.log + lab.dashboard.log).count(cause) == 1

    flags(tmp_path, contacts=CONTACTS)
    expect(page.locator("#about")).to_contain_text("run-0002")
    expect(page.locator("#state")).to_have_text("running")
    expect(bar(page, "c3")).to_be_visible()
    for agent, (node,) in zip(lab.agents, hosted, strict=True):
        lines = [line for line in agent.log.splitlines() if line.startswith(("===", "hosting"))]
        assert lines == [
            "=== run-0001 ===",
            f"hosting {node}",
            "=== run-0002 ===",
            f"hosting {node}",
        ]


def test_node_that_joins_gets_edges_and_a_long_payload_gets_a_preview(page, lab):
    broker = lab.broker()
    lab.ask("wait", "--ready")
    lab.ask("send", "a", "b", "long " * 18_000)
    page.get_by_role("tab", name="Node").click()
    page.select_option("#node", "b")
    expect(page.locator("#node-facts td").last).to_have_text(f"{'long ' * 12}… (90,000 bytes)")
    lab.ask("inject", "--join", "-", input="a,b,start\nnew,b,0\n")
    url = page.url + "api/state"
    eventually(lambda: page.request.get(url).json()["new_pairs"] == [["b", "new"]])
    logs = broker.log + "".join(agent.log for agent in lab.agents) + lab.ask("inspect", "b").stdout
    assert logs.count("(90,000 bytes)") == 2
    assert max(map(len, logs.splitlines())) < 300


def test_early_spike_goes_off_the_latency_charts_scale(page, lab):
    page.evaluate(
        """async () => {
          const { plot } = await import("./static/chart.js");
          const points = [[100, 9000], [105, 40], [1000, 50]];
          const frame = document.getElementById("latency-chart");
          plot(frame, { lines: [{ points }], period: [100, 1100], cutsSpikes: true });
        }"""
    )
    labels = page.locator("#latency-chart text").all_text_contents()
    assert labels == [
        "0",
        "20",
        "40",
        "60",
        "80",
        "500",
        "1,000",
        "a peak of 9,000 is off the scale",
    ]


def test_applications_and_their_inboxes_are_shown(page, lab):
    lab.broker("--lockstep", 2)
    receiver = lab.start("recv", "recv", "a", "--service", "<b>")
    expect(page.locator("#conditions")).to_contain_text(
        "The run is waiting for 1 more application."
    )
    lab.start("echo", "echo", ODD)
    lab.ask("send", "a", "b", "x", "--service", "photos")
    lab.ask("send", "b", "a", "y", "--service", "<b>")
    page.get_by_role("tab", name="Apps").click()
    expect(page.locator("#applications tr")).to_have_text(
        [
            "NodeServiceApplicationIn its inbox",
            f"{ODD}echowaits for a message0",
            "a<b>waits for a message0",
            "bphotosnone1",
        ]
    )
    page.locator("#applications").get_by_role("button", name="b", exact=True).click()
    expect(page.locator("#node-facts")).to_contain_text("bphotosnone1")
    assert (page.locator("b").count(), receiver.process.poll()) == (0, None)
