"""Runs heapvet under caps on memory and CPU time. CTest supplies the environment."""

import json
import os
import pathlib
import resource
import signal
import subprocess
import tempfile
import unittest

TOOL = os.environ["HEAPVET_TOOL"]
FIRMWARE = pathlib.Path(os.environ["FIRMWARE_DIR"])
MIB = 1 << 20
# Only keeps a failing test from hanging.
PATIENCE_SECONDS = 600


def capped(memory_mib=64, cpu_seconds=20, file_bytes=None, open_files=None):
    """Returns what a new process calls to take on those limits."""
    def apply():
        for number in (signal.SIGINT, signal.SIGPIPE, signal.SIGXFSZ):
            signal.signal(number, signal.SIG_DFL)
        # AddressSanitizer maps terabytes, and is slow.
        is_sanitized = os.environ.get("IS_SANITIZED") == "1"
        is_capped = memory_mib and not is_sanitized
        for kind, most in (
                (resource.RLIMIT_CORE, 0),
                (resource.RLIMIT_DATA, memory_mib * MIB if is_capped else None),
                (resource.RLIMIT_CPU, None if is_sanitized else cpu_seconds),
                (resource.RLIMIT_FSIZE, file_bytes),
                (resource.RLIMIT_NOFILE, open_files)):
            if most is not None:
                resource.setrlimit(kind, (most, most))
    return apply


class ToolTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="heapvet-limits-")
        self.addCleanup(folder.cleanup)
        self.scratch = pathlib.Path(folder.name)

    def file(self, name, content):
        path = self.scratch / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def start(self, *arguments, prepare=capped(), **streams):
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE,
                   "stderr": subprocess.PIPE, **streams}
        process = subprocess.Popen([TOOL, *map(str, arguments)], cwd=self.scratch,
                                   preexec_fn=prepare, **streams)
        self.addCleanup(process.kill)
        return process

    def finish(self, process, content=None):
        output, errors = process.communicate(content, timeout=PATIENCE_SECONDS)
        return subprocess.CompletedProcess(process.args, process.returncode,
                                           (output or b"").decode(errors="replace"),
                                           (errors or b"").decode(errors="replace"))

    def heapvet(self, *arguments, **options):
        return self.finish(self.start(*arguments, **options))

    def piped(self, script, *arguments, **options):
        """Runs heapvet on what a shell script prints."""
        with subprocess.Popen(["sh", "-c", script], stdout=subprocess.PIPE,
                              cwd=self.scratch) as source:
            return self.heapvet(*arguments, stdin=source.stdout, **options)

    def stored(self, name="r.json"):
        return json.loads((self.scratch / name).read_text())

    def expect(self, result, status, *parts):
        said = result.stdout + result.stderr
        self.assertEqual(result.returncode, status, said[-2000:])
        for part in parts:
            self.assertTrue(part in said, f"{part!r} is not in: {said[-2000:]}")
