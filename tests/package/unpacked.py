"""The package, unpacked under a path with a space."""

import json
import os
import pathlib

from support import ScratchTest, must_run, run

PACKAGE = pathlib.Path(os.environ["PACKAGE"])


def line_of(source, text):
    lines = source.read_text().splitlines()
    return next(number for number, line in enumerate(lines, 1) if text in line)


def place_of(stack):
    return pathlib.Path(stack[0]["file"]).name, stack[0]["line"]


class PackageTest(ScratchTest):
    def setUp(self):
        super().setUp()
        self.root = self.scratch / "root"
        must_run("dpkg-deb", "--extract", PACKAGE, self.root)
        self.prefix = self.root / "usr"
        self.heapvet = self.prefix / "bin/heapvet"
        self.doc = self.prefix / "share/doc/heapvet"

    def findings(self, command, *arguments):
        """The text and the JSON report of a command that must find something."""
        stored = self.scratch / "report.json"
        result = run(self.heapvet, command, "--json", stored, *arguments, cwd=self.scratch)
        self.assertEqual(result.returncode, 1, result.stdout)
        return result.stdout, json.loads(stored.read_text())
