"""However a command is ended, each report file is whole: the old one or the new."""

import fcntl
import itertools
import os
import pty
import select
import signal
import subprocess
import tty

from inputs import HEAP, allocation, bad_tail, blocks, dump, trace
from support import PATIENCE_SECONDS, ToolTest, capped

LOG = dump(blocks(2)) + bad_tail(HEAP)
TRACE = trace([allocation(HEAP)])
OLD = "the last report"
FILES = ["--json", "out/r.json", "--html", "out/r.html"]
# With the stream that takes their text, and the status that they would end with.
COMMANDS = [(["report", "a.log", *FILES], "stdout", 1),
            (["diff", "a.log", "a.log", *FILES[:2]], "stdout", 0),
            (["monitor", "-", *FILES], "stdout", 1),
            (["run", *FILES, "--", "true"], "stderr", 0)]


class Endings(ToolTest):
    def setUp(self):
        super().setUp()
        self.file("a.log", LOG)
        self.file("a.svdat", TRACE)
        self.reset_reports()

    def reset_reports(self):
        self.file("out/r.json", OLD)
        self.file("out/r.html", OLD)

    def with_log(self, command, **options):
        self.reset_reports()
        with open(self.scratch / "a.log") as log:
            return self.heapvet(*command, stdin=log, **options)

    def reports(self):
        self.assertEqual(sorted(os.listdir(self.scratch / "out")), ["r.html", "r.json"])
        return [(self.scratch / "out" / name).read_text() for name in ("r.json", "r.html")]

    def expect_old_reports(self):
        self.assertEqual([text[:40] for text in self.reports()], [OLD, OLD])

    def expect_new_reports(self, command):
        self.assertEqual(self.stored("out/r.json")["format"], 1)
        self.assertTrue(self.reports()[1].rstrip().endswith(
            "</html>" if "--html" in command else OLD))

    def await_text(self, stream, text):
        received = b""
        while text.encode() not in received:
            self.assertTrue(select.select([stream], [], [], PATIENCE_SECONDS)[0])
            piece = os.read(stream.fileno(), 4096)
            self.assertTrue(piece, received)
            received += piece

    def test_one_file_that_does_not_fit_keeps_all_the_old_ones(self):
        for command, _, _ in COMMANDS:
            with self.subTest(command[0]):
                # The JSON fits, and is written before the page, which does not.
                has_page = "--html" in command
                caps = capped(None, file_bytes=60_000 if has_page else 100)
                self.expect(self.with_log(command, prepare=caps), 2, "heapvet: ",
                            f"out/r.{'html' if has_page else 'json'}: File too large")
                self.expect_old_reports()

    def test_a_full_device_for_one_form_costs_no_other(self):
        for command, stream, _ in COMMANDS:
            with self.subTest(command[0]):
                command = ["/dev/full" if word == "out/r.json" else word for word in command]
                result = self.with_log(command, prepare=capped(None))
                self.expect(result, 2, "/dev/full: No space left on device")
                self.assertRegex(getattr(result, stream), "heapvet: (1 fault|no )")
                self.assertEqual(self.reports()[1] != OLD, "--html" in command)

    def test_a_full_disk_under_the_text(self):
        for command, stream, _ in COMMANDS:
            with self.subTest(command[0]), open("/dev/full", "w") as full:
                result = self.with_log(command, prepare=capped(None), **{stream: full})
                self.expect(result, 2, "No space left on device" if stream == "stdout" else "")
                self.expect_new_reports(command)
        with open("/dev/full", "w") as full:
            self.expect(self.heapvet("sysview", "a.svdat", stdout=full), 2, "No space left")

    def test_a_limit_on_the_size_of_the_text(self):
        for command in (["report", "a.log"], ["diff", "a.log", "a.log"], ["monitor", "-"],
                        ["sysview", "a.svdat"], ["sysview", "-p", "-j", "a.svdat"]):
            with self.subTest(command), open(self.scratch / "text", "w") as text:
                self.expect(self.with_log(command, prepare=capped(file_bytes=10), stdout=text), 2,
                            "File too large")

    def test_a_watched_program_still_dies_of_the_limit_on_file_size(self):
        self.expect(self.heapvet("run", "--", "truncate", "-s", "2M", "big",
                                 prepare=capped(None, file_bytes=1 << 20)),
                    128 + signal.SIGXFSZ, "SIGXFSZ")

    def closed_pipe(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        return writer

    def test_a_closed_pipe(self):
        for command, stream, _ in COMMANDS:
            with self.subTest(command[0]):
                result = self.with_log(command, prepare=capped(None),
                                       **{stream: self.closed_pipe()})
                # Those that hold a port or a program must not die at once.
                self.expect(result, 2 if command[0] in ("monitor", "run") else -signal.SIGPIPE)
                self.expect_new_reports(command)
        result = self.heapvet("sysview", "a.svdat", stdout=self.closed_pipe())
        self.assertEqual((result.returncode, result.stderr), (-signal.SIGPIPE, ""))

    def test_a_closed_pipe_for_one_form_costs_no_other(self):
        self.expect(self.heapvet("report", "a.log", "--json", "/dev/stdout", *FILES[2:],
                                 stdout=self.closed_pipe()), -signal.SIGPIPE)
        self.assertTrue(self.reports()[1].rstrip().endswith("</html>"))

    def test_an_unplugged_port_ends_the_input(self):
        for command, content, status, answer in (
                (["report", "-", *FILES], LOG.encode(), 1, "heapvet: 1 fault"),
                (["diff", "a.log", "-"], LOG.encode(), 0, "1 fault as before"),
                (["monitor", "-", *FILES], LOG.encode(), 1, "heapvet: 1 fault"),
                (["sysview", "-"], TRACE, 0, "Found 8 leaked bytes in 1 blocks")):
            with self.subTest(command[0]):
                self.reset_reports()
                # This end fails with EIO once the other is closed, after all that was sent.
                port, device = pty.openpty()
                tty.setraw(device)
                os.write(device, content)
                os.close(device)
                result = self.heapvet(*command, stdin=port)
                os.close(port)
                self.expect(result, status, answer)
                if "--json" in command:
                    self.expect_new_reports(command)

    def test_a_port_unplugged_within_a_dump_is_not_called_clean(self):
        device, port = pty.openpty()
        monitor = self.start("monitor", os.ttyname(port), *FILES)
        self.await_text(monitor.stderr, "Ctrl-C")
        os.write(device, LOG.splitlines(keepends=True)[0].encode())
        self.await_text(monitor.stdout, "entry buffer")
        os.close(device)
        os.close(port)
        self.expect(self.finish(monitor), 2, "was disconnected", "cut off after 0 of its 2 records")
        self.expect_new_reports(FILES)

    def test_ctrl_c_while_reading_keeps_the_old_reports(self):
        for command in (["report", *FILES], ["diff", "a.log", "-", *FILES[:2]]):
            with self.subTest(command[0]):
                process = self.start(*command, stdin=subprocess.PIPE)
                # More than a pipe holds, so it is reading by the time that this returns.
                process.stdin.write(LOG.encode() + b"all is well\n" * 20_000)
                process.stdin.flush()
                process.send_signal(signal.SIGINT)
                self.expect(self.finish(process), -signal.SIGINT)
                self.expect_old_reports()

    def test_ctrl_c_ends_a_session_with_its_report(self):
        for command, content, sign, status, answer in (
                (["monitor", "-", *FILES], LOG.encode(), "CORRUPT", 1, "heapvet: 1 fault"),
                (["sysview", "-p", "-"], TRACE, "Allocated", 0, "reading was interrupted"),
                (["run", *FILES, "--", "cat"], b"ready\n", "ready", -signal.SIGINT, "SIGINT")):
            with self.subTest(command[0]):
                self.reset_reports()
                process = self.start(*command, stdin=subprocess.PIPE, prepare=capped(None))
                process.stdin.write(content)
                process.stdin.flush()
                self.await_text(process.stdout, sign)
                process.send_signal(signal.SIGINT)
                process.wait(PATIENCE_SECONDS)
                self.expect(self.finish(process), status, answer)
                if "--json" in command:
                    self.expect_new_reports(command)

    def signalled_at(self, event, number):
        """Has the kernel send heapvet that signal when it first does that in the folder."""
        def prepare():
            capped(None)()
            folder = os.open(self.scratch / "out", os.O_RDONLY)
            os.set_inheritable(folder, True)
            fcntl.fcntl(folder, fcntl.F_SETSIG, number)
            fcntl.fcntl(folder, fcntl.F_NOTIFY, event)
        return {"prepare": prepare, "close_fds": False}

    def test_a_signal_while_a_file_is_written_waits_for_all_of_them(self):
        for (command, _, status), number in itertools.product(COMMANDS,
                                                              (signal.SIGINT, signal.SIGTERM)):
            with self.subTest(command=command[0], signal=number):
                result = self.with_log(command, **self.signalled_at(fcntl.DN_MODIFY, number))
                self.expect(result, status if command[0] in ("monitor", "run") else -number)
                self.expect_new_reports(command)

    def test_a_signal_while_the_folder_is_tried_leaves_nothing_in_it(self):
        for command, _, _ in COMMANDS:
            with self.subTest(command[0]):
                result = self.with_log(command, **self.signalled_at(fcntl.DN_CREATE, signal.SIGINT))
                self.expect(result, -signal.SIGINT)
                self.expect_old_reports()
