"""scripts/lib/layers.py, on a tree of empty files with one include."""

import re
import sys

import layers
from support import ROOT, ScratchTest, run

HEADERS = """include/heapvet.h runtime/api/a.hpp runtime/caps/a.hpp runtime/checks/a.hpp
    runtime/sites/a.hpp runtime/base/a.hpp protocol/a.hpp ports/posix/a.hpp ports/unwind/a.hpp
    ports/posix/preload/a.hpp tool/cli/os/a.hpp tool/render/a.hpp tool/symbols/a.hpp
    tool/model/a.hpp tests/a.hpp""".split()


class Layers(ScratchTest):
    def write(self, file, text=""):
        (self.scratch / file).parent.mkdir(parents=True, exist_ok=True)
        (self.scratch / file).write_text(text)

    def setUp(self):
        super().setUp()
        for header in HEADERS:
            self.write(header)

    def findings(self, folder, header):
        self.write(f"{folder}/b.cpp", f"#include {header}\n")
        return list(layers.findings_in(self.scratch, f"{folder}/b.cpp"))

    def test_the_script_fails_and_names_the_line(self):
        self.write("runtime/heap/b.hpp", '#pragma once\n  # include "runtime/caps/a.hpp"\n')
        result = run(sys.executable, layers.__file__, *HEADERS, "runtime/heap/b.hpp",
                     cwd=self.scratch)
        self.assertEqual((result.returncode, result.stdout), (1, (
            "runtime/heap/b.hpp:2: may not include runtime/caps/a.hpp: "
            "runtime/caps is not under runtime/heap\n")))

    def test_what_is_rejected(self):
        for folder, header, reason in (
                ("runtime/sites", '"runtime/checks/a.hpp"', "runtime/checks is not under"),
                ("runtime/sites", '"../caps/a.hpp"', "runtime/caps is not under"),
                ("runtime/sites", "<runtime/api/a.hpp>", "runtime/api is not under"),
                ("runtime/api", '"ports/posix/a.hpp"', "ports is not under"),
                ("runtime/api", '"protocol/a.hpp"', "protocol is not under"),
                ("include", '"runtime/base/a.hpp"', "runtime/base is not under"),
                ("ports/unwind", '"ports/posix/a.hpp"', "ports is not under"),
                ("ports/riscv", '"ports/posix/preload/a.hpp"', "preload is not under"),
                ("ports/posix/preload/api", '"ports/posix/a.hpp"', "ports is not under"),
                ("ports/posix", '"tool/model/a.hpp"', "tool/model is not under"),
                ("tool/analysis/device", '"tool/render/a.hpp"', "tool/render is not under"),
                ("tool/read", '"tool/symbols/a.hpp"', "tool/symbols is not under"),
                ("tool/model", '"protocol/a.hpp"', "protocol is not under"),
                ("tool/cli", '"runtime/base/a.hpp"', "runtime/base is not under"),
                ("tool/cli", '"ports/posix/a.hpp"', "ports is not under"),
                ("tool/cli", '"tests/a.hpp"', "tests is not under"),
                ("runtime/heap", '"heapvet.h"', "public headers"),
                ("runtime/heap", '"sdkconfig.h"', "freestanding"),
                ("runtime/heap", "HEAPVET_PLATFORM_HEADER", "freestanding"),
                ("runtime/api", "<vector>", "freestanding"),
                ("runtime/api", "<cstdio>", "freestanding"),
                ("runtime/api", '"unistd.h"', "freestanding"),
                ("protocol", "<string>", "freestanding"),
                ("tool/read", "<unistd.h>", "no system calls"),
                ("tool/render", "<filesystem>", "no system calls"),
                ("tool/cli", "<elfutils/libdw.h>", "only tool/symbols"),
                ("runtime/new", "<array>", "in no layer")):
            with self.subTest(folder=folder, header=header):
                [finding] = self.findings(folder, header)
                self.assertIn(reason, finding)

    def test_what_is_allowed(self):
        for folder, header in (
                ("runtime/caps", '"a.hpp"'), ("runtime/api", '"runtime/base/a.hpp"'),
                ("runtime/api", '"heapvet.h"'), ("runtime/api", "HEAPVET_PLATFORM_HEADER"),
                ("runtime/heap", "<bit>"), ("ports/riscv", '"ports/unwind/a.hpp"'),
                ("ports/posix", "<unistd.h>"), ("tool/cli", '"tool/cli/os/a.hpp"'),
                ("tool/read", '"protocol/a.hpp"'), ("tool/read", "<fmt/core.h>"),
                ("tool/symbols", "<gelf.h>"), ("tests", '"runtime/api/a.hpp"')):
            with self.subTest(folder=folder, header=header):
                self.assertEqual(self.findings(folder, header), [])

    def test_the_architecture_page_has_the_same_rows(self):
        page = (ROOT / "docs/architecture.md").read_text()
        for part, rows in (("runtime", layers.RUNTIME_ROWS), ("tool", layers.TOOL_ROWS)):
            section = page.split(f"\n## The {part}\n")[1].split("\n## ")[0]
            cells = re.findall(r"^\| (`[^|]*) \|", section, re.MULTILINE)
            self.assertEqual([[f"{part}/{name}" for name in re.findall(r"`(\w+)/`", cell)]
                              for cell in cells], rows)
