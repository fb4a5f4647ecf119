import subprocess
import sys


def run(*arguments, status=0, cwd=None):
    """The command in a process of its own. It never shows a traceback."""
    words = [sys.executable, "-m", "threebody", *map(str, arguments)]
    done = subprocess.run(words, capture_output=True, encoding="utf-8", cwd=cwd, timeout=300)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done
