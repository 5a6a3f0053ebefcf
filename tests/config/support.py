"""What the configuration tests share. CTest supplies the environment."""

import os
import pathlib
import re
import subprocess
import tempfile
import unittest

HERE = pathlib.Path(__file__).resolve().parent
ROOT = HERE.parent.parent
CMAKE = os.environ.get("CMAKE_COMMAND", "cmake")


def run(*command, **options):
    """Both output streams come back together, as `stdout`."""
    return subprocess.run([str(word) for word in command], stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          errors="replace", check=False, **options)


def must_run(*command, **options):
    result = run(*command, **options)
    if result.returncode != 0:
        raise AssertionError(f"{command} ended with {result.returncode}:\n{result.stdout}")
    return result.stdout


def defines_in(header):
    """Maps each option, without its prefix, to its text in C."""
    text = header.read_text("utf-8", errors="replace")
    return dict(re.findall(r"^#define CONFIG_(\w+) (.*)$", text, re.MULTILINE))


class ScratchTest(unittest.TestCase):
    maxDiff = None

    def setUp(self):
        # Users' paths have spaces.
        folder = tempfile.TemporaryDirectory(prefix="heapvet test ")
        self.addCleanup(folder.cleanup)
        self.scratch = pathlib.Path(folder.name)

    def assert_fails_with(self, result, *words):
        self.assertNotEqual(result.returncode, 0, result.stdout)
        for word in words:
            self.assertIn(word, " ".join(result.stdout.split()))
