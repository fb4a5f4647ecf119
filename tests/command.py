import re
import subprocess
import sys


def run(*arguments, status=0, cwd=None):
    """The command in a process of its own. It never shows a traceback."""
    words = [sys.executable, "-m", "threebody", *map(str, arguments)]
    done = subprocess.run(words, capture_output=True, encoding="utf-8", cwd=cwd, timeout=300)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def assert_useful_bars(report):
    """Every energy has a bar, and none is above a fifth of it."""
    assert "none of use" not in report and "none yet" not in report
    for line in re.findall(r"^ *(?:Best estimate|Cross-check|\w+ energy).*", report, re.MULTILINE):
        for value, bar in re.findall(r"(-?[\d.]+) ± ([\d.]+)", line):
            assert float(bar) <= abs(float(value)) / 5, line
