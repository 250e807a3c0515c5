"""Follows docs/tutorial.md in a fresh copy, and looks for the output that it shows."""

import re
import shlex
import subprocess

from compose_fleet import ROOT

STEP = re.compile(r"```sh\n(.*?)```(?:\s+```text\n(.*?)```)?", re.DOTALL)
END_OF_STEP = "-- end of step --"


def is_shown(line, output):
    """Spacing may differ, and an ellipsis stands for anything."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("…"))
    return any(re.search(pattern, " ".join(found.split())) for found in output.splitlines())


def test_tutorial_works_when_it_is_pasted_in_one_go(fleet):
    steps = STEP.findall(text := (ROOT / "docs/tutorial.md").read_text())
    assert sum(bool(shown) for _, shown in steps) == text.count("```text") > 0
    script = f'set -e\ndocker() {{ shift; {shlex.join(fleet.command)} "$@"; }}\n'
    script += "".join(f"{commands}echo {END_OF_STEP}\n" for commands, _ in steps)
    # The script is on standard input, so a command that read from there would swallow the rest.
    options = {"cwd": fleet.folder, "env": fleet.environment, "input": script, "text": True}
    done = subprocess.run("bash", stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
    *outputs, last = done.stdout.split(END_OF_STEP)
    assert (done.returncode, len(outputs)) == (0, len(steps)), last
    for (commands, shown), output in zip(steps, outputs, strict=True):
        missing = [line for line in shown.splitlines() if not is_shown(line, output)]
        assert not missing, f"{commands}lacks {missing}:\n{output}"
    assert "Conclusion" in (fleet.folder / "comparison/report.html").read_text()
