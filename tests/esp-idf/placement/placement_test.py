"""Nothing that must work with the flash cache off reaches what linker.lf leaves in flash.

The component is compiled for RV32 in each configuration of CMakeLists.txt, and its relocations are
followed from the entry points. To take a function's address counts as calling it.
"""

import collections
import fnmatch
import pathlib
import re
import tempfile
import unittest

from archive import Archive
from support import CMAKE, ROOT, defines_in, must_run

FRAGMENT = ROOT / "ports/esp-idf/heap/linker.lf"

# Not the checked printf family: the C library's own is in flash.
ENTRY_POINTS = """
    heap_caps_malloc* heap_caps_calloc* heap_caps_realloc* heap_caps_free heap_caps_aligned_*
    heap_caps_get_allocated_size __wrap_*alloc* __wrap_*free* __wrap_*memalign __wrap_str*dup
    multi_heap_malloc multi_heap_realloc multi_heap_free multi_heap_aligned_*
    multi_heap_get_allocated_size multi_heap_get_full_block_size multi_heap_set_lock
    heapvet_print_fault heapvet_scope_begin heapvet_scope_end
    heap_trace_start heap_trace_stop heap_trace_resume heap_trace_alloc_pause
    __asan_* heapvet_checked_mem* heapvet_checked_st*""".split()

# What needs flash, and why it is not used while the cache is off. Inlining decides who the caller
# is, so it may be any function that is seen to ask about the cache.
GUARDED = {
    "heapvet::print_failure": "note_failure explains a failure only if Platform::can_wait",
    "fwrite": "Platform::write uses the ROM's printf unless Platform::can_wait",
    "stdout": "it is read only for fwrite",
    "heapvet::Platform::wait_briefly": "drain waits for the host only if Platform::can_wait",
}

# What the component may use of the rest of a program. All else is taken to be in flash.
OUTSIDE_FLASH = {
    # In every chip's ROM. The stand-in's esp_rom_printf is printf.
    *"""__clzsi2 __ctzsi2 __popcountsi2 __divdi3 __udivdi3 __umoddi3 printf
        memchr memcmp memcpy memmove memset strchr strlen strncpy strrchr strstr""".split(),
    # Inline in ESP-IDF, or in IRAM unless the flash can be read while it is being written.
    *"""abort esp_system_abort esp_heap_adjust_alignment_to_hw esp_timer_get_time
        spi_flash_cache_enabled esp_apptrace_flush esp_apptrace_host_is_connected esp_apptrace_write
        esp_cpu_get_core_id esp_cpu_get_cycle_count esp_cpu_get_sp
        esp_ptr_executable esp_stack_ptr_is_sane xthal_window_spill
        portENTER_CRITICAL_SAFE portEXIT_CRITICAL_SAFE
        xPortCanYield xPortInIsrContext xTaskGetSchedulerState""".split(),
    # A variable, and addresses that are only compared.
    *"""pxCurrentTCBs _iram_start _iram_text_end
        _instruction_reserved_start _instruction_reserved_end""".split(),
    # The program's own, which it must place.
    "esp_heap_trace_alloc_hook", "esp_heap_trace_free_hook",
}


def objects_in_flash(fragment, options):
    """Evaluates the little of ldgen's language that linker.lf uses, and refuses the rest."""
    in_flash, conditions, is_rest_in_ram = set(), [], False
    for line in fragment.partition("entries:\n")[2].splitlines():
        entry = line.partition("#")[0].strip()
        if not entry:
            continue
        depth = len(line) - len(line.lstrip())
        conditions = [condition for condition in conditions if condition[0] < depth]
        applies = all(holds for _, holds in conditions)
        if match := re.fullmatch(r"if (\w+) = ([yn]):", entry):
            conditions.append((depth, (match[1] in options) == (match[2] == "y")))
        elif entry == "* (noflash)":
            is_rest_in_ram |= applies
        elif match := re.fullmatch(r"([a-z_]+) \(default\)", entry):
            in_flash |= {match[1]} if applies else set()
        else:
            raise AssertionError(f"this test cannot read an entry of linker.lf: {entry}")
    if not is_rest_in_ram:
        raise AssertionError("linker.lf puts nothing in internal RAM")
    return in_flash


class Build:
    def __init__(self, folder, name):
        self.archive = Archive(folder / name / f"libidf_{name}.a")
        self.options = defines_in(folder / f"{name}_config/sdkconfig.h")
        self.entry_points = [symbol for symbol in self.archive.definitions
                             if any(fnmatch.fnmatchcase(symbol, one) for one in ENTRY_POINTS)]
        mangled = list({section.name for section in self.archive.sections})
        plain = must_run("riscv64-unknown-elf-c++filt", "--no-params", *mangled).splitlines()
        self.plain_names = dict(zip(mangled, plain))

    def resolve(self, reference):
        """A section, or the name of something outside the component."""
        return self.archive.definitions.get(reference, reference)

    def name_of(self, node):
        return node if isinstance(node, str) else self.plain_names[node.name]

    def describe(self, node):
        return node if isinstance(node, str) else f"{self.name_of(node)} [{node.object}]"

    def objection_to(self, node, in_flash):
        if isinstance(node, str):
            return None if node in OUTSIDE_FLASH else "is not known to be outside flash"
        if node.is_writable:
            return None
        if node.object in in_flash:
            return "is in flash"
        # Only the component can have what names its namespace, as mangled.
        if node.name in self.archive.weak and "7heapvet" not in node.name:
            return "is not inlined, and the linker may take another component's copy, in flash"
        return None

    def asks_about_cache(self, section):
        """Itself, or through a Platform::can_wait that still does."""
        return any(node == "spi_flash_cache_enabled"
                   or (node is not section and self.name_of(node) == "heapvet::Platform::can_wait"
                       and self.asks_about_cache(node))
                   for node in map(self.resolve, section.references))

    def walk(self, fragment):
        """The shortest path to each reference into flash, and the guarded names that were met."""
        in_flash = objects_in_flash(fragment, self.options)
        findings, guarded, seen = [], set(), set()
        paths = collections.deque([self.resolve(name)] for name in self.entry_points)
        while paths:
            *callers, node = path = paths.popleft()
            if self.name_of(node) in GUARDED and self.asks_about_cache(callers[-1]):
                guarded.add(self.name_of(node))
            elif objection := self.objection_to(node, in_flash):
                findings.append(f"{' -> '.join(map(self.describe, path))} {objection}")
            elif node not in seen and not isinstance(node, str):
                seen.add(node)
                paths.extend(path + [self.resolve(reference)] for reference in node.references)
        return findings, guarded


class Placement(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.fragment = FRAGMENT.read_text()
        with tempfile.TemporaryDirectory(prefix="heapvet test ") as scratch:
            must_run(CMAKE, "-S", pathlib.Path(__file__).parent, "-B", scratch, "-G", "Ninja",
                     "--toolchain", ROOT / "cmake/toolchains/rv32.cmake")
            must_run(CMAKE, "--build", scratch, "--parallel", 2)
            cls.builds = {name: Build(pathlib.Path(scratch), name)
                          for name in ("defaults", "all_aids", "to_host")}

    def findings(self, name, fragment):
        return "\n".join(self.builds[name].walk(fragment)[0])

    def test_no_entry_point_reaches_flash(self):
        for name in self.builds:
            with self.subTest(name):
                if findings := self.findings(name, self.fragment):
                    self.fail(f"these would panic with the flash cache off:\n{findings}")

    def test_each_listed_object_exists(self):
        listed = set(re.findall(r"^ +(\w+) \(default\)", self.fragment, re.MULTILINE))
        built = {name for build in self.builds.values() for name in build.archive.objects}
        self.assertEqual(listed - built, set(), "linker.lf lists objects that no build has")

    def test_each_entry_point_exists(self):
        found = [name for build in self.builds.values() for name in build.entry_points]
        self.assertEqual([one for one in ENTRY_POINTS if not fnmatch.filter(found, one)], [])

    def test_each_exception_is_needed(self):
        met = set().union(*(build.walk(self.fragment)[1] for build in self.builds.values()))
        self.assertEqual(met, set(GUARDED))

    def test_a_hot_object_in_flash_is_found(self):
        for name, moved in (("defaults", "allocation"), ("defaults", "console"),
                            ("all_aids", "access"), ("all_aids", "regions"),
                            ("to_host", "host_trace")):
            with self.subTest(moved):
                findings = self.findings(name, f"{self.fragment}        {moved} (default)\n")
                self.assertRegex(findings, rf" -> .* \[{moved}\] is in flash")
