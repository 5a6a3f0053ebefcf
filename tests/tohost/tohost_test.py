"""Host-based tracing as a user meets it: a program, perhaps GDB, and then the tool."""

import json
import os
import re
import socket
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
TOOL = os.environ["HEAPVET_TOOL"]
PROGRAMS = Path(os.environ["PROGRAMS"])
CHIP = os.environ.get("CHIP", "")
WORKLOAD = ROOT / "tests/tohost/workload.c"
GDB = ["gdb-multiarch", "-nx", "-batch", "-iex", "set debuginfod enabled off",
       "-x", str(ROOT / "tool/gdb/heapvet.gdb")]
ABORTED = -6


def line_of(mark: str, source: Path = WORKLOAD) -> str:
    lines = source.read_text().splitlines()
    [number] = [n for n, line in enumerate(lines, 1) if f"/* mark: {mark} */" in line]
    return f"{source.name}:{number}"


def place(frame: dict[str, Any]) -> str:
    return f"{Path(frame['file']).name}:{frame['line']}"


def events_in(rounds: int) -> int:
    return 2 * rounds + 7


class TraceTest(unittest.TestCase):
    elf: Path

    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.trace = self.folder / "heap.svdat"

    def call(self, *command: str | Path, status: int | None = 0,
             **environment: str) -> subprocess.CompletedProcess[bytes]:
        result = subprocess.run(command, cwd=self.folder, capture_output=True, timeout=120,
                                stdin=subprocess.DEVNULL, check=False,
                                env={"PATH": os.environ["PATH"], **environment})
        if status is not None:
            self.assertEqual(result.returncode, status, result.stderr + result.stdout[-2000:])
        return result

    def gdb(self, *commands: str, status: int | None = 0) -> str:
        options = [word for command in commands for word in ("-ex", command)]
        return self.call(*GDB, *options, self.elf, status=status).stdout.decode()

    def sysview(self, *options: str) -> str:
        return self.call(TOOL, "sysview", *options, self.trace).stdout.decode()

    def report(self) -> Any:
        self.call(TOOL, "report", self.trace, "--elf", self.elf, "--json", "out.json", status=1)
        return json.loads((self.folder / "out.json").read_text())

    def assert_whole(self, rounds: int, times: int = 1) -> Any:
        """The trace holds that many runs of the workload, and nothing else."""
        report = self.report()
        self.assertFalse(report["incomplete"])
        self.assertEqual(report["heap_events"], times * events_in(rounds))
        self.assertEqual(
            {place(site["stack"][0]): site["bytes"] for site in report["leaks"]["sites"]},
            {line_of("early"): 100 * times, line_of("late"): 33 * times,
             line_of("realloc"): 300 * times})
        text = self.sysview("-b", str(self.elf))
        self.assertIn(f"\nFound {433 * times} leaked bytes in {3 * times} blocks.\n", text)
        self.assertIn(f"{line_of('early')}\n", text)
        return report

    def assert_accounts_for(self, events: int, dropped: int) -> None:
        report = self.report()
        self.assertTrue(report["incomplete"])
        self.assertGreater(dropped, 0)
        self.assertEqual(sum(map(int, re.findall(r"drop_cnt: (\d+)", self.sysview("-d")))), dropped)
        self.assertEqual(report["heap_events"] + dropped, events)


class OnTheHost(TraceTest):
    elf = PROGRAMS / "tohost_scenarios"
    rounds = 2000

    def over_uart(self, scenario: str) -> bytes:
        result = self.call(self.elf, scenario)
        self.assertFalse(self.trace.exists())
        self.trace.write_bytes(result.stdout)
        return result.stderr

    def test_the_guides_program_leaves_a_file(self) -> None:
        self.trace.write_text("stale" * 100000)
        self.call(self.elf, "guide")
        stacks = [[place(frame) for frame in site["stack"]]
                  for site in self.assert_whole(self.rounds)["leaks"]["sites"]]
        self.assertIn([line_of("early"), line_of("early caller")], stacks)
        self.assertIn('from task "main" on core 0', self.sysview())
        times = [event["ts"] for event in json.loads(self.sysview("-j"))["events"]]
        self.assertGreater(times[-1], times[0])

    def test_the_file_can_be_named(self) -> None:
        for scenario, name in (("guide", "set.svdat"), ("named_file", "named.svdat")):
            self.call(self.elf, scenario, HEAPVET_TRACE_FILE="set.svdat")
            self.trace = self.folder / name
            self.assert_whole(self.rounds)
        self.assertFalse((self.folder / "heap.svdat").exists())

    def test_the_file_is_whole_after_an_exit_or_abort(self) -> None:
        for scenario, status in (("no_stop", 0), ("aborts", ABORTED)):
            self.call(self.elf, scenario, status=status)
            self.assert_whole(self.rounds)

    def test_a_forked_child_keeps_to_its_own_file(self) -> None:
        self.call(self.elf, "forks")
        self.assert_whole(self.rounds)
        [self.trace] = self.folder.glob("heap.svdat.*")
        self.assert_whole(self.rounds)

    def test_files_that_cannot_be_written_say_so(self) -> None:
        self.assertEqual(self.call(self.elf, "bad_files").stderr.decode().splitlines(),
                         ["heapvet: cannot create the trace file missing/heap.svdat",
                          "heapvet: cannot write the trace file (errno 28)"])

    def test_pausing_and_starting_again(self) -> None:
        self.call(self.elf, "states")
        self.assertIn("Processed 4 heap events.", self.sysview())
        self.assertIn("Found 24 leaked bytes in 2 blocks.", self.sysview())

    def test_addresses_keep_all_their_bits(self) -> None:
        address = self.call(self.elf, "high_memory").stderr.decode()
        self.assertIn(f"Allocated 77 bytes @ {address} ", self.sysview())

    def test_waiting_for_a_slow_link_loses_nothing(self) -> None:
        self.over_uart("uart_waits")
        self.assert_whole(self.rounds)

    def test_dropping_is_counted_in_the_stream(self) -> None:
        self.assert_accounts_for(4 * events_in(self.rounds), int(self.over_uart("uart_drops")))

    def test_a_write_function_that_allocates_does_not_hang(self) -> None:
        self.over_uart("uart_uses_heap")
        self.assertIn("Allocated 100 bytes", self.sysview())

    def test_each_thread_has_its_own_events(self) -> None:
        for run in (lambda: self.over_uart("uart_threads"), lambda: self.call(self.elf, "threads")):
            run()
            self.assert_whole(self.rounds // 4, times=6)
            owners = re.findall(r'Allocated 300 bytes .* task "(\w+)"', self.sysview())
            self.assertEqual(sorted(owners), [f"w{number}" for number in range(6)])

    def test_two_cores_share_a_stream(self) -> None:
        self.trace.write_bytes(self.call(PROGRAMS / "tohost_two_cores").stdout)
        self.assertEqual(
            re.findall(r"\[(\d\.\d)0+\] HEAP: Allocated (\d) .* from (.*) on core (\d)",
                       self.sysview()),
            [("0.2", "2", 'task "app"', "1"), ("0.3", "3", 'IRQ "IRQ130"', "1"),
             ("0.4", "4", 'task "net"', "0"), ("0.5", "5", 'task "app"', "1"),
             ("4.0", "6", 'task "net"', "1")])

    def test_gdb_drains_a_process_without_debug_information(self) -> None:
        self.call("objcopy", "--strip-debug", self.elf, "stripped")
        self.gdb("file stripped", "starti ring", "heapvet-trace heap.svdat")
        self.assert_whole(self.rounds)

    def test_gdb_leaves_another_transport_alone(self) -> None:
        self.assertIn("does not go to the debugger",
                      self.gdb("starti named_file", "heapvet-trace heap.svdat"))
        self.assertFalse(self.trace.exists())


class OnAChip(TraceTest):
    rounds = 300
    ring_bytes = 1024

    def boot(self, scenario: str, status: int | None = 0) -> str:
        self.elf = PROGRAMS / f"tohost_{scenario}.elf"
        return self.call(ROOT / "scripts/qemu", CHIP, self.elf, status=status).stdout.decode()

    def under_gdb(self, scenario: str, *commands: str) -> str:
        self.elf = PROGRAMS / f"tohost_{scenario}.elf"
        # QEMU inherits a socket that already listens, so there is no race for the port.
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            qemu = subprocess.Popen(
                [ROOT / "scripts/qemu", CHIP, self.elf, "-S", "-gdb", "chardev:gdb", "-chardev",
                 f"socket,id=gdb,fd={server.fileno()},server=on,wait=off,nodelay=on"],
                pass_fds=[server.fileno()], cwd=self.folder, stdout=subprocess.DEVNULL)
            # Ending QEMU may break the connection before GDB hears of it.
            output = self.gdb(f"target remote 127.0.0.1:{server.getsockname()[1]}", *commands,
                              "kill", status=None)
            qemu.wait()
        return output

    def test_gdb_captures_a_trace_longer_than_the_ring(self) -> None:
        self.trace.write_text("stale")
        output = self.under_gdb("guide", "heapvet-trace heap.svdat")
        self.assertIn("heapvet: the trace has stopped, and is in heap.svdat", output)
        self.assertGreater(self.trace.stat().st_size, 8 * self.ring_bytes)
        self.assert_whole(self.rounds)

    def test_gdb_adds_to_a_file_or_begins_another(self) -> None:
        self.under_gdb("guide", "heapvet-trace heap.svdat", "heapvet-trace-more heap.svdat")
        self.assert_whole(self.rounds, times=2)
        self.under_gdb("guide", "heapvet-trace first.svdat", "heapvet-trace heap.svdat")
        self.assert_whole(self.rounds)

    def test_gdb_saves_the_rest_at_an_exit_or_abort(self) -> None:
        for scenario in ("exit", "crash"):
            self.assertIn("halted before heap_trace_stop",
                          self.under_gdb(scenario, "heapvet-trace heap.svdat"))
            self.assert_whole(self.rounds)

    def test_a_capture_that_loses_its_connection_is_incomplete(self) -> None:
        script = self.folder / "unplug.gdb"
        script.write_text("set $stops = 0\ndefine hook-continue\nset $stops = $stops + 1\n"
                          "if $stops == 6\nkill\nend\nend\n")
        self.under_gdb("guide", f"source {script}", "heapvet-trace heap.svdat")
        self.assertTrue(self.report()["incomplete"])

    def test_the_ring_is_where_a_probe_looks(self) -> None:
        ram = 0x80200000 if CHIP == "rv32" else 0x20000000
        self.under_gdb("guide", "break run_workload", "continue",
                       f"dump binary memory ram {ram} {ram + 0x10000}")
        memory = (self.folder / "ram").read_bytes()
        [start] = [found.start() for found in re.finditer(b"SEGGER RTT\0{6}", memory)]
        up, down, _, buffer, size, write, read, flags = memoryview(
            memory[start + 16:start + 48]).cast("I")
        self.assertEqual((up, down, size, read, flags), (1, 0, self.ring_bytes, 0, 2))
        self.trace.write_bytes(memory[buffer - ram:][:write])
        self.assertIn("Processed 0 heap events.", self.sysview())

    def test_semihosting_has_every_event_at_an_abort(self) -> None:
        self.boot("semihosting", status=None)
        report = self.report()
        self.assertEqual((report["incomplete"], report["heap_events"]),
                         (False, events_in(self.rounds) + 1))
        self.assertIn(line_of("interrupt", ROOT / "tests/firmware/tohost/firmware.c"),
                      [place(site["stack"][0]) for site in report["leaks"]["sites"]])
        self.assertEqual(re.findall(r"Allocated (\d+) .* from (.*) on", self.sysview())[:2],
                         [("7", 'IRQ "IRQ3"' if CHIP == "rv32" else 'IRQ "IRQ14"'),
                          ("100", 'task "main"')])

    def test_an_interrupt_drops_and_a_task_waits(self) -> None:
        stream, dropped = self.boot("uart").split()
        self.trace.write_bytes(bytes.fromhex(stream))
        self.assert_accounts_for(2 * self.rounds + 1 + events_in(self.rounds), int(dropped))
        self.assertEqual(self.sysview("-p").split("Processed")[0].count('task "main"'),
                         events_in(self.rounds))


if __name__ == "__main__":
    unittest.main()
