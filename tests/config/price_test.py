"""An aid that is off leaves nothing in a program that keeps every entry point."""

import os
import re
import unittest

from support import must_run

SYMBOLS = {
    "sites": "the_sites|SiteLedger",
    "task table": "the_tasks|TaskTable|add_current_task|named_task",
    "task tracking": "the_accounts|TaskLedger|task_stat|per_task_info",
    "tracing": "the_tracer|StandaloneTracer|RecordStore",
    "hooks": "esp_heap_trace_(alloc|free)_hook",
}
TEXTS = ["Bad tail", "Bad head", "Invalid data", "site holds", "Pre-scheduler", "hashmap",
         "Heap Trace", "Mem alloc fail"]
# The canaries and the fills, as operands of instructions.
PATTERNS = ["abba1234", "baad5678", "cececece", "fefefefe"]


class Program:
    def __init__(self, variable):
        path = os.environ[variable]
        self.symbols = must_run("nm", "--demangle", "--print-size", path)
        self.texts = must_run("strings", "--data", path)
        self.code = must_run("objdump", "--disassemble", "--no-show-raw-insn", path)

    def traces_of_aids(self):
        return ([aid for aid, names in SYMBOLS.items() if re.search(names, self.symbols)]
                + [text for text in TEXTS if text in self.texts]
                + [pattern for pattern in PATTERNS if pattern in self.code])

    def bytes_of(self, name):
        return int(re.search(rf"^\w+ (\w+) \w {name}$", self.symbols, re.MULTILINE)[1], 16)


class Price(unittest.TestCase):
    def test_the_search_finds_aids_that_are_on(self):
        program = Program("EVERY_AID_PROGRAM")
        self.assertEqual(program.traces_of_aids(), [*SYMBOLS, *TEXTS, *PATTERNS])
        # Two words for each block in quarantine.
        self.assertGreater(program.bytes_of("heapvet::the_heap"), 32 * 16)

    def test_the_basic_library_has_none(self):
        program = Program("BASIC_PROGRAM")
        for entry in ("malloc", "heap_caps_realloc", "heap_caps_check_integrity", "heap_trace_dump",
                      "heapvet_dump_sites", "multi_heap_malloc"):
            self.assertIn(f" T {entry}\n", program.symbols)
        self.assertEqual(program.traces_of_aids(), [])
        self.assertLessEqual(program.bytes_of("heapvet::the_heap"), 128)
