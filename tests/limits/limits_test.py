"""Each limit of docs/limits.md, from just within it and from past it."""

import os
import shutil

from inputs import (BOOT, CODE, HEAP, allocation, bad_tail, blocks, decoded, dump, free, record,
                    task_row, task_switch, trace)
from support import FIRMWARE, MIB, ToolTest, capped

REPORT = '{"format":1,"incomplete":false,"heap_events":0,"faults":[],"leaks":null,"more":'
CRASH = f"abort() was called at PC {CODE:#010x} on core 0\n"


class LimitTest(ToolTest):
    def report(self, content, **caps):
        return self.heapvet("report", self.file("input", content), "--json", "r.json",
                            prepare=capped(**caps))

    def expect_skip(self, result, status, message):
        self.expect(result, status, message, "the report is incomplete")
        report = self.stored()
        self.assertTrue(report["incomplete"])
        self.assertIn("past-limit", [note["kind"] for note in report["notes"]
                                     if message in note["message"]])
        return report

    def expect_long_line_is_read(self, size_bytes):
        self.file("before", dump(blocks(1)) + bad_tail(HEAP))
        # Nothing ends the line before the dump's records.
        self.file("after", dump(blocks(3)).replace("\n", " "))
        for filler in ("x", r"\0"):
            with self.subTest(filler=filler):
                script = (f"cat before; head -c {size_bytes} /dev/zero | tr '\\0' '{filler}'; "
                          "printf ' '; cat after")
                self.expect(self.piped(script, "report", prepare=capped(16, 120)), 1,
                            "1 fault; 24 bytes in 3 blocks not freed")


class Devices(LimitTest):
    def test_a_line_has_no_limit(self):
        self.expect_long_line_is_read(40 * MIB)

    def test_stack_depth(self):
        def forms(depth):
            stack = [CODE + 4 * n for n in range(depth)]
            return {
                "dump": dump([record(HEAP, callers=stack)]),
                "trace": trace([allocation(HEAP, callers=stack)]),
                "sites": ("heapvet: sites at 1.000 s with 9 bytes free\n"
                          "heapvet: site holds 8 bytes in 1 blocks, by "
                          + " ".join(f"{pc:#010x}" for pc in stack)
                          + "\nheapvet: end of 1 sites with 8 bytes in 1 blocks\n"),
                "backtrace": (dump(blocks(1)) + CRASH + "Backtrace: "
                              + " ".join(f"{pc:#010x}:0x3ffb0000" for pc in stack) + "\n")}

        def depth_in(report):
            return len((report["crashes"] or report["leaks"]["sites"])[0]["stack"])

        for name, content in forms(256).items():
            with self.subTest(name):
                self.expect(self.report(content), 1)
                self.assertEqual((self.stored()["incomplete"], depth_in(self.stored())),
                                 (False, 256))
        for name, content in forms(1000).items():
            with self.subTest(name):
                report = self.expect_skip(self.report(content), 1,
                                          "cut 1 stack at the limit of 256 frames")
                self.assertEqual(depth_in(report), 256)

    def test_stacks(self):
        # They are all freed, so only the limit keeps the report from being clean.
        def content(count):
            return trace(allocation(HEAP, callers=[CODE + 4 * n]) + free(HEAP)
                         for n in range(count))
        self.expect(self.report(content(100_000), memory_mib=256), 0, "no faults and no leaks")
        self.expect_skip(self.report(content(100_003), memory_mib=256), 2,
                         "left out 3 stacks past the limit of 100000 distinct stacks")

    def test_code_addresses(self):
        content = trace(
            allocation(HEAP, callers=range(CODE + 1000 * n, CODE + 1000 * (n + 1), 4)) + free(HEAP)
            for n in range(2002))
        self.expect_skip(self.report(content, memory_mib=1024), 2,
                         "left out 2 stacks or names past the limit of 500000 distinct code")

    def test_sizes(self):
        self.expect(self.report(trace([allocation(HEAP, 2**32 - 1)])), 1, "4294967295 bytes")
        for content in (trace([allocation(HEAP, 2**32)]), dump([record(HEAP, 2**32)]),
                        f"heapvet: site holds {2**63} bytes in 1 blocks, by others\n",
                        f"heapvet: scope leaked {2**63} bytes in 1 blocks, by others\n"):
            with self.subTest(content):
                self.expect_skip(self.report(content), 2, "left out 1 record past the limit of 4")
                self.expect(self.heapvet("report", "r.json"), 2, "left out 1 record")

    def test_a_fault_after_too_many_crashes_is_not_passed_over_as_clean(self):
        self.expect(self.report((CRASH + BOOT) * 9999 + bad_tail(HEAP)), 1, "1 fault")
        self.expect_skip(self.report((CRASH + BOOT) * 10_001 + bad_tail(HEAP)), 2,
                         "left out 2 more after the limit of 10000 faults and crashes")

    def test_tasks(self):
        report = self.expect_skip(self.report("".join(task_row(f"t{n}") for n in range(4100))), 2,
                                  "left out 4 tasks past the limit of 4096 tasks in a table")
        self.assertEqual(len(report["device"]["tasks"]), 4096)
        self.expect(self.report(trace(map(task_switch, range(64_000)))), 0)
        self.file("many.svdat", trace(map(task_switch, range(65_001))))
        for command in ("report", "sysview"):
            self.expect(self.heapvet(command, "many.svdat"), 2,
                        "many.svdat is past the limit of 65000 tasks and interrupts")

    def test_a_concatenated_trace_is_not_held_whole(self):
        self.file("far", trace(header=f"; Offset Core0 0\n; Offset Core1 {600 * MIB}\n"))
        self.expect(self.piped("cat far /dev/zero", "report"), 2, "past the limit of 512 MiB")
        self.file("late", trace(header=f"; Offset Core0 {200 * MIB}\n; Offset Core1 {200 * MIB}\n"))
        os.truncate(self.scratch / "late", 201 * MIB)
        self.expect(self.heapvet("report", "late"), 2, "there is no heap tracing in late")

    def test_a_lack_of_memory_is_named(self):
        self.file("big.svdat", trace(allocation(HEAP + 32 * n) for n in range(200_000)))
        for command in ("report", "sysview"):
            self.expect(self.heapvet(command, "big.svdat", prepare=capped(memory_mib=8)), 2,
                        "there is not enough memory for this input")


class Files(LimitTest):
    def test_json_nesting(self):
        self.expect(self.report(REPORT + "[" * 63 + "]" * 63 + "}"), 0)
        self.file("start", REPORT)
        self.expect(self.piped("cat start; tr '\\0' '[' </dev/zero", "report"), 2,
                    ".more is nested more than 64 deep")

    def test_an_endless_json_value(self):
        for opening, filler in (('"', "x"), ("1", "0"), ("", " ")):
            with self.subTest(filler=filler):
                self.file("start", REPORT + opening)
                self.expect(self.piped(f"cat start; tr '\\0' '{filler}' </dev/zero", "report",
                                       prepare=capped(memory_mib=128)),
                            2, "standard input is past the limit of 16 MiB for one value")

    def test_endless_suppressions_and_event_maps(self):
        log = self.file("a.log", dump(blocks(1)))
        self.expect(self.piped("yes leak:f", "report", log, "--suppressions", "/dev/stdin"), 2,
                    "too large to be a suppressions file: the limit is 16 MiB")
        self.expect(self.piped("yes 33 name", "sysview", "--events-map", "/dev/stdin",
                               self.file("a.svdat", trace())), 2, "the limit is 4 MiB")

    def test_each_of_many_devices_can_have_a_build_of_its_own(self):
        for device in range(60):
            self.file(f"logs/{device}/serial.log", (FIRMWARE / "optimized.log").read_bytes())
            shutil.copy(FIRMWARE / "optimized.elf", self.scratch / f"logs/{device}/app.elf")
        self.expect(self.heapvet("report", "logs", "--json", "r.json",
                                 prepare=capped(open_files=32)), 1, "sensor.c:")
        self.assertEqual([len(fault["devices"]) for fault in self.stored()["faults"]], [60])

    def test_one_of_many_suppressions_is_found(self):
        log = self.file("a.log", dump(blocks(3, stacks=3)) + "".join(
            decoded(CODE + 4 * n, name, "net/a.c") for n, name in enumerate(["rx", "rx_1", "tx"])))
        others = "".join(f"leak:rx_{n}x\nleak:^r*{n}y\n" for n in range(5000))
        for rule, hidden in (("rx", 16), ("^rx$", 8), ("x_*1", 8), ("*", 24), ("a.c:7", 24),
                             ("net/", 24), (f"{CODE + 8:#x}", 8), ("a.c:77", 0)):
            with self.subTest(rule):
                self.heapvet("report", log, "--json", "r.json", "--suppressions",
                             self.file("rules", f"{others}leak:{rule}\n"))
                self.assertEqual(self.stored()["suppressed"]["leaks"]["bytes"], hidden)


class Huge(LimitTest):
    def test_a_line_of_a_gigabyte(self):
        self.expect_long_line_is_read(1024 * MIB)

    def test_a_gigabyte_of_zeros_in_a_trace(self):
        self.file("a.svdat", trace([allocation(HEAP)]))
        os.truncate(self.scratch / "a.svdat", 1024 * MIB)
        self.expect(self.heapvet("report", "a.svdat", prepare=capped(16, 120)), 1,
                    "8 bytes in 1 block")

    def test_live_blocks(self):
        count = 4_000_005
        message = "left out 5 blocks past the limit of 4000000 at one time"
        content = trace(allocation(HEAP + 16 * n) for n in range(count))
        self.expect_skip(self.report(content, memory_mib=640, cpu_seconds=120), 1, message)
        self.expect(self.heapvet("sysview", "input", prepare=capped(1024, 120)), 2,
                    "past the limit of 4000000 blocks")
        self.expect_skip(
            self.piped(f"yes '{record(HEAP).strip()}' | head -n {count}", "report", "--json",
                       "r.json", prepare=capped(320, 120)), 1, message)

    def test_sites_in_a_dump(self):
        self.expect_skip(self.report("heapvet: site holds 8 bytes in 1 blocks, by others\n"
                                     * 100_001),
                         1, "left out 1 site past the limit of 100000 in a dump")

    def test_endless_json(self):
        self.file("start", REPORT + "[")
        for item, limit in (("0", "40000000 values"), (f'"{"x" * 1000}"', "1 GiB")):
            self.expect(self.piped(f"cat start; yes '{item},'", "report",
                                   prepare=capped(1200, 120)), 2, f"past the limit of {limit}")

    def test_files_in_a_folder(self):
        self.file("logs/a.log", dump(blocks(1)))
        for number in range(100_000):
            os.symlink("a.log", self.scratch / f"logs/{number}")
        self.expect(self.heapvet("report", "logs"), 2, "past the limit of 100000 files and folders")
