"""A working copy in a real kernel. The tests in `lessons/` run every notebook without one."""

import subprocess
import sys

from hyperwidgets.course.copies import QUICK_START, copy_tutorials


def test_nbval_runs_the_quick_start(tmp_path):
    copy_tutorials(tmp_path, student=True)
    nbval = [sys.executable, "-m", "pytest", "--nbval-lax", "--nbval-current-env"]
    done = subprocess.run([*nbval, QUICK_START], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert " passed" in done.stdout
