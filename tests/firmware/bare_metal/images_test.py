"""What is in the firmware images, what heapvet says of their output, and other ways to build."""

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
FIRMWARE = Path(os.environ["FIRMWARE_DIR"])
EXAMPLE = ROOT / "examples/firmware/weather_station.c"
PREFIXES = {"rv32": "riscv64-unknown-elf-", "cortex-m3": "arm-none-eabi-"}
# Every allocator of picolibc and of newlib has one of these.
STOCK_ALLOCATOR = r" (__malloc_\w+)$"


def run(*command, check=True, **options):
    result = subprocess.run([str(word) for word in command], text=True, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, **options)
    if check and result.returncode != 0:
        raise AssertionError(f"{command} ended with {result.returncode}:\n{result.stdout}")
    return result


def marked(source, mark):
    lines = source.read_text().splitlines()
    number = next(index for index, line in enumerate(lines, 1) if f"/* {mark} */" in line)
    return f"{source.name}:{number}"


def places(stack):
    return [f"{Path(frame['file'] or '').name}:{frame['line']}" for frame in stack]


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)

    def build(self, source, name, compiler, flags, *arguments):
        """As a user's toolchain file would, in a project that may set C's flags alone."""
        folder = self.scratch / name
        run("cmake", "-GNinja", "-S", source, "-B", folder, "-DCMAKE_SYSTEM_NAME=Generic",
            "-DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY", "-DHEAPVET_WARNINGS_AS_ERRORS=ON",
            f"-DCMAKE_C_COMPILER={compiler}gcc", f"-DCMAKE_CXX_COMPILER={compiler}g++",
            f"-DCMAKE_C_FLAGS={flags}", *arguments)
        run("cmake", "--build", folder, "--parallel", "2")
        return folder

    def report(self, chip, elf):
        boot = run(ROOT / "scripts/qemu", chip, elf, check=False)
        self.assertNotIn(boot.returncode, (0, 124), boot.stdout)
        path = self.scratch / "report.json"
        result = run(os.environ["HEAPVET"], "report", "-", "--elf", elf, "--json", path,
                     input=boot.stdout, check=False)
        self.assertEqual(result.returncode, 1, result.stdout)
        report = json.loads(path.read_text())
        self.assertFalse(report["incomplete"], result.stdout)
        return result.stdout, report

    def check_example(self, chip, elf):
        text, report = self.report(chip, elf)
        self.check_example_text(text)
        [fault] = report["faults"]
        self.assertEqual(places(fault["allocated_by"])[0], marked(EXAMPLE, "overflows"))
        self.assertEqual((report["leaks"]["bytes"], report["leaks"]["blocks"]), (120, 3))

    def check_example_text(self, text):
        self.assertIn(marked(EXAMPLE, "overflows") + ": overflow: a 16-byte block", text)
        self.assertRegex(text, marked(EXAMPLE, "leaks") + r": \w+: 120 bytes in 3 blocks")

    def check_no_stock_allocator(self, chip, elf):
        symbols = run(PREFIXES[chip] + "nm", elf).stdout
        self.assertRegex(symbols, r" T malloc\n")
        self.assertEqual(re.findall(STOCK_ALLOCATOR, symbols, re.MULTILINE), [])

    def check_newlib(self, name, specs, cxx_flags, *arguments):
        flags = f"-mcpu=cortex-m3 -mthumb {specs}"
        elf = self.build(HERE / "newlib", name, "arm-none-eabi-", flags,
                         f"-DCMAKE_CXX_FLAGS={flags} {cxx_flags}", *arguments) / "port.elf"
        self.check_no_stock_allocator("cortex-m3", elf)
        return run(ROOT / "scripts/qemu", "cortex-m3", elf).stdout


class Reports(Case):
    def test_the_example_has_a_leak_and_an_overflow(self):
        for chip in PREFIXES:
            with self.subTest(chip):
                self.check_example(chip, FIRMWARE / chip / "weather_station.elf")

    def test_a_watchpoint_names_the_writing_line_and_the_owner(self):
        source = HERE / "watched.c"
        text, report = self.report("rv32", FIRMWARE / "rv32/watched.elf")
        [fault] = report["faults"]
        self.assertEqual((fault["kind"], fault["occasion"]), ("overflow", "write"))
        self.assertIn(marked(source, "accessed"), places(fault["accessed_by"]))
        self.assertEqual(places(fault["allocated_by"])[0], marked(source, "allocated"))
        self.assertIn(marked(source, "accessed") + ": overflow: a 13-byte block was written to "
                      "here, past its end, at offset 13", text)
        self.assertLess(text.index("\n  accessed"), text.index("\n  allocated"))


class Symbols(Case):
    def test_no_stock_allocator_is_left(self):
        for chip in PREFIXES:
            self.check_no_stock_allocator(chip, FIRMWARE / chip / "port.elf")

    def test_the_library_is_freestanding(self):
        allowed = r"mem(set|cpy|move)|strlen|errno|stdout|fwrite|fflush|abort|app_main|exit" \
                  r"|__\w+[sd]i[23]|__aeabi_\w+|_GLOBAL_OFFSET_TABLE_"
        for chip, prefix in PREFIXES.items():
            for level in ("basic", "light", "comprehensive"):
                library = FIRMWARE / chip / f"libheap_{level}.a"
                sections = run(prefix + "objdump", "--section-headers", library).stdout
                self.assertNotRegex(sections, r"\.(init_array|fini_array|ctors|dtors)")
                symbols = re.findall(r" (\w) (\S+)\n", run(prefix + "nm", library).stdout)
                defined = {name for kind, name in symbols if kind not in "Uvw"}
                self.assertIn("heap_caps_malloc", defined)
                needed = {name for kind, name in symbols if kind == "U"} - defined
                self.assertEqual([name for name in needed if not re.fullmatch(allowed, name)], [])


class Newlib(Case):
    def test_with_exceptions(self):
        output = self.check_newlib("full", "", "", "-DOPTIONS=CONFIG_COMPILER_CXX_EXCEPTIONS=y")
        self.assertIn("ok     new_asks_the_handler_and_then_throws", output)


class OwnProject(Case):
    def test_a_project_in_c_gets_the_right_port(self):
        folder = self.build(EXAMPLE.parent, "rv32", PREFIXES["rv32"],
                            "-march=rv32imac -mabi=ilp32 --specs=picolibc.specs",
                            "-DCMAKE_SYSTEM_PROCESSOR=riscv")
        self.check_example("rv32", folder / "weather_station.elf")


class OtherCpus(Case):
    def test_with_newlib_nano(self):
        self.check_newlib("nano", "--specs=nano.specs", "-fno-exceptions")

    def test_the_example_links(self):
        for cpu in ("m0plus", "m4 -mfloat-abi=hard", "m7", "m23", "m33"):
            with self.subTest(cpu):
                folder = self.build(EXAMPLE.parent, cpu.split()[0], "arm-none-eabi-",
                                    f"-mcpu=cortex-{cpu} -mthumb --specs=picolibc.specs")
                # An M3 runs the M0's instructions.
                if cpu == "m0plus":
                    self.check_example("cortex-m3", folder / "weather_station.elf")


class Demo(Case):
    def test_it_shows_both_lines(self):
        for chip in PREFIXES:
            environment = {**os.environ, "HEAPVET_BUILD_ROOT": str(self.scratch)}
            self.check_example_text(run(ROOT / "scripts/demo", chip, env=environment).stdout)


if __name__ == "__main__":
    unittest.main()
