"""Follows docs/tutorial.md in a fresh copy, and looks for the output that it shows."""

import re
import shlex
import subprocess
import time

from compose_fleet import ROOT

STEP = re.compile(r"```sh\n(.*?)```(?:\s+```text\n(.*?)```)?", re.DOTALL)
ONLY_LOOKS = re.compile(r"docker compose logs|.*dtnfleet (status|why)")


def is_shown(line, output):
    """Spacing may differ, and an ellipsis stands for anything."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("…"))
    return any(re.search(pattern, " ".join(found.split())) for found in output.splitlines())


def test_tutorial(fleet):
    # The reader's one shell: what was exported or activated lasts, and `logs -f` is left by Ctrl-C.
    preamble = f"""set -e
        docker() {{ shift; {shlex.join(fleet.command)} "$@"; }}
        [ ! -e .shell ] || . ./.shell
    """

    def type_in(commands):
        script = f"{preamble}{commands.replace('logs -f', 'logs')}\nexport -p > .shell"
        options = {"cwd": fleet.folder, "env": fleet.environment, "stdin": subprocess.DEVNULL}
        done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, **options)
        return done.returncode, done.stdout + done.stderr

    steps = STEP.findall(text := (ROOT / "docs/tutorial.md").read_text())
    assert sum(bool(shown) for _, shown in steps) == text.count("```text") > 0
    for commands, shown in steps:
        (status, output), last = type_in(commands), commands.splitlines()[-1]
        deadline = time.monotonic() + 240
        while missing := [line for line in shown.splitlines() if not is_shown(line, output)]:
            assert ONLY_LOOKS.match(last), f"{commands}lacks {missing}:\n{output}"
            assert time.monotonic() < deadline, f"{commands}lacks {missing}:\n{output}"
            time.sleep(4)
            status, output = type_in(last)
        assert status == 0, f"{commands}failed:\n{output}"
    assert "Conclusion" in (fleet.folder / "comparison/report.html").read_text()
