"""The page in headless Chromium, steering a real fleet."""

import csv
import re

import pytest
from playwright.sync_api import expect

from support.processes import Background, eventually, flags

ODD = '<b>&"/+#'
PAYLOAD = '<img src="x" onerror="document.title = 1"> héllo'

PINK_PIXELS = """() => {
  const canvas = document.querySelector("#network canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, at) => at % 4 === 0 && red > 190 && data[at + 1] < 60).length;
}"""


@pytest.fixture
def fleet(tmp_path, mqtt):
    """`m1` is delivered by way of the odd node. Nothing reaches `constructor` yet."""
    pairs = [(ODD, "base"), ("a", ODD)] * 3
    tables = flags(
        tmp_path,
        contacts=[(*pair, 10 * n, 10 * n + 1) for n, pair in enumerate(pairs)],
        messages=[("m1", 25, "a", "base")],
    )
    options = ("--set", 'nodes=["constructor"]', "--out", tmp_path / "out", "--mqtt", mqtt)
    with Background(
        tmp_path / "log", "run", *tables, *options, "--keep-alive", "--dashboard"
    ) as run:
        run.wait_for("the schedule has been played")
        yield run


@pytest.mark.slow
def test_page_shows_and_steers_a_fleet(page, fleet, tmp_path):
    url = re.search(r"http://\S+", fleet.log)[0]
    faults, requests = [], []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(url)

    sees_the_history(page)
    inspects_the_odd_node(page)
    pauses_and_resumes(page)
    sends_and_injects(page)

    assert page.locator("b, img[src=x]").count() == 0
    page.click("#stop")
    expect(page.locator("#state")).to_have_text("ended")
    fleet.finish()
    expect(page.locator("#pause")).to_be_disabled()
    expect(page.locator("#delivered")).to_have_text("2")
    with (tmp_path / "out" / "messages.csv").open() as file:
        assert [row["outcome"] for row in csv.DictReader(file)] == ["delivered"] * 2
    assert faults == []
    assert all(request.startswith(url) for request in requests)


@pytest.mark.slow
def test_page_of_a_router_that_copies_explains_a_message_and_takes_a_join(page, tmp_path, mqtt):
    tables = flags(
        tmp_path, contacts=[("a", "b", 1, 2), ("b", "c", 0, 1)], messages=[("m", 0, "a", "c")]
    )
    options = ("--router", "epidemic", "--mqtt", mqtt, "--keep-alive", "--dashboard")
    with Background(tmp_path / "log", "run", *tables, *options) as run:
        run.wait_for("the schedule has been played")
        page.goto(re.search(r"http://\S+", run.log)[0])
        expect(page.locator("#copies")).to_have_text("2")
        expect(page.locator("#buffered")).to_have_text("1")
        expect(page.locator(".routes:visible")).to_have_count(0)
        expect(page.locator("#story li.met")).to_have_count(0)
        page.check("#with-meetings")
        expect(page.locator("#story li.met")).to_have_count(4)
        page.get_by_text("a copied m to b").click()
        expect(page.locator("#why")).to_contain_text("is held by a and b. No path led there")

        open_tab(page, "Steer")
        page.fill("#inject-text", "a,b,start\nb,new,1\nnew,c,2")
        page.click("#inject-form button")
        expect(page.locator("#inject-answer")).to_contain_text("--join")
        page.check("#inject-join")
        page.click("#inject-form button")
        expect(page.locator("#inject-answer")).to_contain_text("1 node joined")
        expect(page.locator("#delivered")).to_have_text("1")
        expect(page.locator("#send-source option")).to_have_text(["a", "b", "c", "new"])


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()


def sees_the_history(page):
    expect(page.locator("#delivered")).to_have_text("1")
    expect(page.locator("#delivery-chart path")).to_have_count(2)
    page.select_option("#destination", "base")
    expect(page.locator("#convergence-title")).to_contain_text("base")
    expect(page.locator("#scatter-chart circle")).to_have_count(2)
    assert page.evaluate(PINK_PIXELS) == 0
    page.locator("#story").get_by_text(f"a forwarded m1 to {ODD}").click()
    expect(page.locator("#journey-steps")).to_contain_text("m1 delivered to base after 15 s")
    assert page.evaluate(PINK_PIXELS) > 0


def inspects_the_odd_node(page):
    open_tab(page, "Node")
    page.select_option("#node", "a")
    relay = page.locator("#node-facts tr", has_text="yes")
    relay.get_by_role("button", name=ODD).click()
    expect(page.locator("#node-facts h3").first).to_contain_text(f"{ODD} at")
    expect(relay).to_contain_text("base")


def pauses_and_resumes(page):
    page.click("#pause")
    expect(page.locator("#state")).to_have_text("paused")
    page.fill("#speed", "fast")
    page.press("#speed", "Enter")
    expect(page.locator("#control-answer")).to_contain_text("a number above 0")
    page.fill("#speed", "1000")
    page.press("#speed", "Enter")
    page.click("#resume")
    expect(page.locator("#clock")).to_have_text(re.compile(r"\d{3} s"))


def sends_and_injects(page):
    open_tab(page, "Steer")
    page.select_option("#send-source", "constructor")
    page.select_option("#send-destination", ODD)
    page.fill("#send-text", PAYLOAD)
    page.press("#send-text", "Enter")
    expect(page.locator("#buffered")).to_have_text("1")

    answer = page.locator("#inject-answer")
    page.fill("#inject-text", "a,b,start\na,base,0\na,<b>nobody,1")
    page.click("#inject-form button")
    expect(answer).to_contain_text("line 3: the fleet has no node '<b>nobody'")
    page.fill("#inject-text", "a,b,start\na,base,0")
    page.click("#inject-form button")
    expect(answer).to_contain_text("Accepted 1 contact and 0 messages")

    bridge = b'a,b,start,end\nconstructor,"<b>&""/+#",1,5\n'
    file = {"name": "bridge.csv", "mimeType": "text/csv", "buffer": bridge}
    page.set_input_files("#inject-file", file)
    page.click("#inject-form button")
    expect(page.locator("#delivered")).to_have_text("2")
    open_tab(page, "Message")
    expect(page.locator("#journey-steps")).to_contain_text(PAYLOAD)
    open_tab(page, "Node")
    expect(page.locator("#node-facts")).to_contain_text(PAYLOAD)


@pytest.mark.slow
def test_page_shows_timed_links(page, tmp_path, mqtt):
    messages = [(f"m{n}", 0, ODD, "base", 100) for n in range(3)]
    tables = flags(tmp_path, contacts=[(ODD, "base", 0, 25)], messages=messages)
    options = ("--bandwidth", "10B/s", "--mqtt", mqtt, "--keep-alive", "--dashboard")
    with Background(tmp_path / "log", "run", *tables, *options) as run:
        run.wait_for("the schedule has been played")
        page.goto(re.search(r"http://\S+", run.log)[0])
        expect(page.locator("#aborted")).to_have_text("1")
        expect(page.locator("#story-lines")).to_contain_text(f"{ODD} aborted sending m2 to base")
        page.get_by_role("tab", name="Links").click()
        expect(page.locator("#links tr").nth(1)).to_have_text(f"{ODD} → base 100 %25 s210")


T, EAST, NORTH = 1_700_000_000, 500_000, 6_700_000

# The middle of the grey disc near a point, or null if there is none.
DISC_NEAR = """([x, y]) => {
  const [left, top] = [Math.round(x) - 15, Math.round(y) - 15];
  const context = document.getElementById("graph").getContext("2d");
  const { data } = context.getImageData(left, top, 30, 30);
  const isGrey = (at) => String(data.slice(4 * at, 4 * at + 4)) === "91,104,124,255";
  const grey = [...Array(900).keys()].filter(isGrey);
  const mean = (of) => grey.reduce((sum, at) => sum + of(at), 0) / grey.length + 0.5;
  if (grey.length < 50) return null;
  return [left + mean((at) => at % 30), top + mean((at) => Math.floor(at / 30))];
}"""
IS_TINTED = """([x, y]) => {
  const ranges = document.querySelector("#streets + canvas");
  return ranges.getContext("2d").getImageData(x, y, 1, 1).data[3] > 0;
}"""


def on_the_map(page, x, y, down=False):
    """Return the pixel of a place in 400 by 200 m. Around it are 24 m, 24 pixels and the tray."""
    box = page.locator("#graph").bounding_box()
    width, height = box["width"], box["height"] - 44
    scale = min((width - 48) / 448, (height - 48) / 248)
    return [width / 2 + (x - 200) * scale, height / 2 + (y - 100) * (scale if down else -scale)]


def walk_scenario(folder, origin):
    """`a` crosses the world in 1,000 s, and hands `m` to the odd node in its far corner."""
    odd = '"<b>&""/+#"'
    rows = [("a", 0, 0, 0), ("a", 1000, 400, 200), (odd, 0, 400, 180), (odd, 1000, 400, 180)]
    rows += [("late", 990, 50, 150), ("late", 1000, 50, 150)]
    lines = (f"{node},{T + time},{EAST + x},{NORTH + y}\n" for node, time, x, y in rows)
    (folder / "places.csv").write_text("node,time,x,y\n" + "".join(lines))
    (folder / "mail.csv").write_text(f"id,time,source,destination\nm,{T},a,{odd}\n")
    (scenario := folder / "walk.toml").write_text(
        'router = "epidemic"\nmessages = "mail.csv"\nnodes = ["hq"]\n'
        f'[mobility]\npositions = "places.csv"\nrange = 30\norigin = "{origin}"\n'
    )
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["map", "top-left"])
def test_map_has_nodes_at_their_true_places(page, tmp_path, mqtt, origin):
    faults, down = [], origin == "top-left"
    page.on("pageerror", lambda error: faults.append(str(error)))
    options = ("--speed", "3", "--mqtt", mqtt, "--keep-alive", "--dashboard")
    with Background(tmp_path / "log", "run", walk_scenario(tmp_path, origin), *options) as run:
        run.wait_for("created m")
        page.goto(url := re.search(r"http://\S+", run.log)[0])
        expect(page.locator("#map-note")).to_have_text("Absent now: 1 node.")
        page.click("#pause")
        expect(page.locator("#state")).to_have_text("paused")
        elapsed = page.request.get(f"{url}api/state").json()["status"]["clock"] - T
        spot = on_the_map(page, 0.4 * elapsed, 0.2 * elapsed, down)
        assert page.evaluate(DISC_NEAR, spot) == pytest.approx(spot, abs=1)
        late = on_the_map(page, 50, 150, down)
        assert page.evaluate(DISC_NEAR, late) is None

        inside, outside = (on_the_map(page, 400 - metres, 180, down) for metres in (28, 32))
        assert [page.evaluate(IS_TINTED, at) for at in (inside, outside)] == [True, False]
        page.get_by_label("range 30 m").uncheck()
        assert not page.evaluate(IS_TINTED, inside)

        odd = on_the_map(page, 400, 180, down)
        page.click("#graph", position=dict(zip("xy", odd, strict=True)))
        expect(page.locator("#node")).to_have_value(ODD)
        tray = page.locator("#graph").bounding_box()["height"] - 27
        page.click("#graph", position={"x": 108, "y": tray})
        expect(page.locator("#node")).to_have_value("hq")

        page.fill("#speed", "1000")
        page.press("#speed", "Enter")
        page.click("#resume")
        expect(page.locator("#map-note")).to_contain_text("The movement ended at 1,700,001,000 s")
        eventually(lambda: page.evaluate(DISC_NEAR, late))
        open_tab(page, "Message")
        page.get_by_role("button", name="m", exact=True).click()
        eventually(lambda: page.evaluate(PINK_PIXELS.replace("#network", "#streets +")))

        page.click("#zoom-in")
        assert page.evaluate(DISC_NEAR, late) is None
        page.click("#zoom-fit")
        assert page.evaluate(DISC_NEAR, late) == pytest.approx(late, abs=1)
        page.click("#show-graph")
        expect(page.locator("#streets")).to_be_hidden()
        expect(page.get_by_text("pair that meets")).to_be_visible()
        assert (faults, page.locator("b").count()) == ([], 0)


GLIDE = """async () => {
  const { Movement } = await import("./static/movement.js");
  let wall = 0;
  performance.now = () => wall;
  const nodes = ["a", "b"].map((name) => ({ name, ranges: [30] }));
  const movement = new Movement({ nodes, start: 0, end: 100 }, () => true);
  const legs = [[[0, 100, 0, 0, 100, 0]], [[0, 100, 70, 0, 70, 0]]];
  const tell = (state, clock, links) =>
    movement.update({ state, clock, links, speed: 100 }, { start: 0, legs });
  const after = (milliseconds) => {
    wall += milliseconds;
    movement.advance();
    return [movement.placeOf("a").x, movement.connections().links.length];
  };
  tell("running", 0, []);
  tell("running", 60, [["a", "b"]]);
  const seen = [after(300), after(150), after(5000)];
  tell("paused", 65, [["a", "b"]]);
  return [...seen, after(0), after(300)];
}"""


@pytest.mark.slow
def test_nodes_glide_up_to_the_clock_and_link_when_they_come_into_range(page, fleet):
    page.goto(re.search(r"http://\S+", fleet.log)[0])
    expect(page.locator("#delivered")).to_have_text("1")
    expect(page.locator("#views:visible, #streets, .on-map:visible")).to_have_count(0)
    assert page.evaluate(GLIDE) == [[30, 0], [45, 1], [60, 1], [65, 1], [65, 1]]
