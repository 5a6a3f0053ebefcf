"""Ten times the input takes about ten times the instructions, as Valgrind counts them."""

import re
import shutil
import subprocess

from inputs import (BOOT, CODE, HEAP, allocation, bad_tail, blocks, decoded, dump, failure, free,
                    heap_dump, record, task_row, trace)
from support import PATIENCE_SECONDS, TOOL, ToolTest, capped

# Sorting and trees add a logarithm. Quadratic work would give up to 100.
HIGHEST_RATIO = 15


def named_leaks(count, name_of, file_of):
    return dump(blocks(count, stacks=count)) + "".join(
        decoded(CODE + 4 * n, name_of(n), file_of(n)) for n in range(count))


class ScalingTest(ToolTest):
    def instructions(self, arguments):
        result = subprocess.run(
            ["valgrind", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=/dev/null",
             TOOL, *arguments], cwd=self.scratch, stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, timeout=PATIENCE_SECONDS)
        self.assertIn(result.returncode, (0, 1), result.stderr)
        return int(re.search(r"I +refs: +([\d,]+)", result.stderr)[1].replace(",", ""))

    def expect_linear_command(self, count, prepare):
        """`prepare` writes the files for a count, and returns heapvet's arguments."""
        small, large = (self.instructions(prepare(n)) for n in (count, 10 * count))
        print(f"{self.id()}: {small} to {large} instructions, {large / small:.1f} times")
        self.assertLess(large / small, HIGHEST_RATIO)
        # Otherwise starting up would be what is measured.
        self.assertGreater(large / small, 3)

    def expect_linear(self, count, content_of):
        self.expect_linear_command(count, lambda n: ["report", self.file("input", content_of(n))])


class Quick(ScalingTest):
    def test_many_dumps_each_of_new_stacks(self):
        self.expect_linear(1000, lambda n: "".join(
            dump(blocks(2, stacks=2, first_stack=2 * k)) for k in range(n)))

    def test_many_suppressions_and_many_sites(self):
        self.expect_linear_command(100, lambda n: [
            "report", self.file("input", named_leaks(n, "f{}".format, "src/{}.c".format)),
            "--suppressions", self.file("rules", "".join(f"leak:f{k}_x\n" for k in range(n)))])


class Logs(ScalingTest):
    def test_one_long_dump(self):
        self.expect_linear(2000, lambda n: dump(blocks(n, stacks=50)))

    def test_one_long_line(self):
        self.expect_linear(2000, lambda n: dump(blocks(n)).replace("\n", " "))

    def test_many_sites(self):
        self.expect_linear_command(200, lambda n: [
            "report", self.file("input", dump(blocks(n, stacks=n))), "--all", "--json", "r.json",
            "--html", "r.html", "--folded", "r.folded"])

    def test_many_dumps_of_the_same_stacks(self):
        self.expect_linear(300, lambda n: dump(blocks(10, stacks=10)) * n)

    def test_many_boots_each_with_a_dump_and_a_fault(self):
        self.expect_linear(300, lambda n: (BOOT + dump(blocks(3)) + bad_tail(HEAP + 4096)) * n)

    def test_many_faults_among_many_blocks_beside_a_large_one(self):
        self.expect_linear(300, lambda n: dump([record(HEAP - 0x400000, 0x400000)] + blocks(5 * n))
                           + "".join(bad_tail(HEAP + 160 * k) for k in range(n)))

    def test_many_faults_at_an_address_that_is_reused(self):
        self.expect_linear(300, lambda n: dump([record(HEAP, is_freed=True)] * 5 * n)
                           + bad_tail(HEAP) * n)

    def test_many_failures_after_a_long_heap_dump(self):
        self.expect_linear(200, lambda n: heap_dump(20 * n)
                           + "".join(failure(100 + k) for k in range(n)))

    def test_many_heaps(self):
        self.expect_linear(1000, lambda n: "".join(heap_dump(2, HEAP + 256 * k) for k in range(n)))

    def test_many_tasks(self):
        self.expect_linear(400, lambda n: "".join(task_row(f"task{k}") for k in range(n)) * 5)


class Others(ScalingTest):
    def test_a_trace_whose_blocks_stay(self):
        self.expect_linear(5000, lambda n: trace(
            allocation(HEAP + 32 * k, callers=[CODE + 4 * (k % 50)]) for k in range(n)))

    def test_a_trace_of_many_stacks(self):
        self.expect_linear(1000, lambda n: trace(
            allocation(HEAP, callers=[CODE + 4 * k]) + free(HEAP) for k in range(n)))

    def test_sysview_with_many_frees_inside_overlapping_blocks(self):
        self.expect_linear_command(300, lambda n: ["sysview", self.file("input", trace(
            allocation(HEAP + 8 * k, 1 << 20) + free(HEAP + 8 * k + 4) for k in range(n)))])

    def test_a_stored_report(self):
        def prepare(count):
            self.heapvet("report", self.file("input", dump(blocks(count, stacks=count))),
                         "--json", "r.json")
            return ["report", "r.json"]
        self.expect_linear_command(200, prepare)

    def test_a_comparison_of_namesakes(self):
        self.expect_linear_command(200, lambda n: ["diff", *(
            self.file(side, named_leaks(n, lambda k: "init", f"/{side}/{{}}/main.c".format))
            for side in ("old", "new"))])

    def test_a_folder_of_devices_each_with_a_leak_of_its_own(self):
        def prepare(count):
            shutil.rmtree(self.scratch / "logs", ignore_errors=True)
            for device in range(count):
                self.file(f"logs/{device}.log", named_leaks(1, lambda k: "init",
                                                            lambda k: f"{device}.c"))
            return ["report", "logs"]
        self.expect_linear_command(100, prepare)


class Memory(ToolTest):
    """Inputs of which a few bytes for each part would not fit the cap."""

    def repeated(self, start, part, count):
        self.file("start", start)
        self.file("part", part * 10_000)
        return self.piped(f"cat start; for n in $(seq {count // 10_000}); do cat part; done",
                          "report", prepare=capped(memory_mib=12))

    def test_a_long_trace(self):
        self.expect(self.repeated(trace(), allocation(HEAP) + free(HEAP), 1_000_000), 0,
                    "no faults and no leaks in 2000000 heap events")

    def test_many_boots_and_dumps(self):
        self.expect(self.repeated("", BOOT + dump(blocks(2, stacks=2)), 100_000), 1,
                    "16 bytes in 2 blocks")
