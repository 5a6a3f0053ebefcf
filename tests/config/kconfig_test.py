"""The Kconfig files, and CMake's reading of them against kconfiglib's."""

import os
import random
import re

import kconfiglib
from kconfiglib import BOOL, INT

from support import CMAKE, HERE, ROOT, ScratchTest, defines_in, must_run, run


def load(path="ports/standalone/Kconfig", port="posix"):
    os.environ["HEAPVET_PORT"] = port
    return kconfiglib.Kconfig(str(ROOT / path), warn_to_stderr=False)


def choose_at_random(kconfig, generator):
    """Goes down the menu as a user would, and returns the lines for what was set."""
    lines = []
    for symbol in kconfig.unique_defined_syms:
        is_decided = symbol.choice and symbol.choice.user_selection
        if not symbol.visibility or is_decided or generator.random() < 0.45:
            continue
        if symbol.orig_type == BOOL:
            value = "y" if symbol.choice else generator.choice("yyn")
        elif symbol.orig_type == INT:
            limits = [(int(low.name), int(high.name)) for low, high, condition in symbol.ranges
                      if kconfiglib.expr_value(condition)] + [(1, 100000)]
            value = str(generator.choice([*limits[0], generator.randint(*limits[0])]))
        else:
            value = generator.choice(["esp32", "esp32s3", "esp32c3", "esp32c6"])
        symbol.set_value(value)
        lines.append(symbol.config_string)
    generator.shuffle(lines)
    return "".join(lines)


class Kconfig(ScratchTest):
    def test_values_are_kconfiglibs(self):
        generator = random.Random(1)
        for port, count in (("posix", 70), ("chip", 20)):
            folder = self.scratch / port
            folder.mkdir()
            kconfig = load(port=port)
            for number in range(count):
                kconfig.unset_values()
                file = folder / f"{number}.cfg"
                file.write_text(choose_at_random(kconfig, generator) if number else "")
                kconfig.load_config(str(file))
                kconfig.write_autoconf(f"{file}.h")
            self.assertEqual(kconfig.warnings, [])

            must_run(CMAKE, f"-DFOLDER={folder}", f"-DPORT={port}", "-P", HERE / "resolve.cmake")
            for number in range(count):
                expected = defines_in(folder / f"{number}.cfg.h")
                # We leave an empty string undefined.
                expected = {name: text for name, text in expected.items() if text != '""'}
                self.assertEqual(defines_in(folder / f"{number}.cfg.out/sdkconfig.h"), expected,
                                 (folder / f"{number}.cfg").read_text())

    def test_the_components_file_defines_only_the_heaps_options(self):
        kconfig = load("Kconfig")
        self.assertEqual(kconfig.warnings, [])
        self.assertEqual([symbol.name for symbol in kconfig.unique_defined_syms
                          if not re.match("HEAP(VET)?_", symbol.name)], [])

    def test_each_option_has_a_price_and_is_in_the_manual(self):
        manual = (ROOT / "docs/options.md").read_text("utf-8")
        for symbol in load().unique_defined_syms:
            if symbol.nodes[0].prompt:
                self.assertRegex(symbol.nodes[0].help, "[Cc]ost", symbol.name)
                self.assertTrue(f"`{symbol.name}`" in manual, symbol.name)

    def test_the_library_reads_only_options_that_exist(self):
        known = {symbol.name for symbol in load().unique_defined_syms}
        component = ROOT / "ports/esp-idf"
        own = set(re.findall(r"^\s*config (\w+)", (component / "Kconfig").read_text(), re.M))
        for folder in ("include", "runtime", "ports"):
            for file in (ROOT / folder).rglob("*.[ch]*"):
                used = re.findall(r"\bCONFIG_(HEAP\w+)", file.read_text("utf-8"))
                is_component = component in file.parents
                self.assertLessEqual(set(used), known | (own if is_component else set()), file)

    def test_what_the_reader_does_not_know_is_refused(self):
        script = self.scratch / "load.cmake"
        script.write_text(f"""cmake_minimum_required(VERSION 3.22)
            include("{ROOT}/cmake/Kconfig.cmake")
            heapvet_kconfig_load("{self.scratch}/Kconfig")
            heapvet_kconfig_resolve()""")
        cases = [(line, "Kconfig:3") for line in (
            "select B", "imply B", "default B", "default y if (B || C)", "depends on B != C",
            "range 1 B", "tristate", "hex", "if B", 'source "other"', "config A", "menuconfig C")]
        for line, expected in cases + [("depends on B", "must be defined above")]:
            with self.subTest(line):
                (self.scratch / "Kconfig").write_text(
                    f"config A\n    bool\n    {line}\nconfig B\n    bool\n")
                self.assert_fails_with(run(CMAKE, "-P", script), expected)
