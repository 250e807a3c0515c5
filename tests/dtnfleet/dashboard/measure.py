"""Measure the page on a fleet of 100 nodes. Not a test: run this file with Python."""

import re
import shutil
import signal
import subprocess
import sys

import psutil
from playwright.sync_api import sync_playwright

RUN = (
    "run --dashboard --log none --speed 500 --until 200000 --set graph.nodes=100 "
    "--set graph.m0=5 --set graph.m=5 --set graph.mean_rate=0.0001 "
    "--set traffic.count=4000 --set traffic.start=0 --set traffic.end=200000"
)

WATCH = """async () => {
  const frame = () => new Promise(requestAnimationFrame);
  const tabs = document.querySelectorAll("[role=tab]");
  const gaps = [], clicks = [], start = performance.now();
  for (let last = start; last - start < 20_000; last = performance.now()) {
    const due = last - start > 500 * clicks.length;
    if (due) tabs[clicks.length % tabs.length].click();
    await frame();
    gaps.push(performance.now() - last);
    if (due) {
      await new Promise((painted) => setTimeout(painted));
      clicks.push(performance.now() - last);
    }
  }
  const spread = (all) => [0.5, 0.95, 1].map((share) =>
    Math.round(all.sort((a, b) => a - b)[Math.floor(share * (all.length - 1))]));
  return {
    "frames per second": gaps.length / 20,
    "ms between frames (median, 95%, most)": spread(gaps),
    "ms from a click on a tab to its frame (median, 95%, most)": spread(clicks),
  };
}"""


def main():
    command = [sys.executable, "-m", "dtnfleet", *RUN.split()]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
        try:
            url = next(found[0] for line in run.stderr if (found := re.search(r"http\S+", line)))
            (dashboard,) = (child for child in run.children() if "dashboard" in child.cmdline())
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1360, "height": 900})
                page.goto(url)
                page.locator("#meetings", has_text=re.compile(r"\d{3}")).wait_for(timeout=120_000)
                dashboard.cpu_percent()
                for name, figure in page.evaluate(WATCH).items():
                    print(f"{name}: {figure}")
                megabytes = dashboard.memory_info().rss / 1e6
                print(f"dashboard: {dashboard.cpu_percent():.0f}% of a core, {megabytes:.0f} MB")
        finally:
            run.send_signal(signal.SIGINT)


if __name__ == "__main__":
    main()
