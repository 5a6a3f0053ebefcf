"""What people's sdkconfig files hold."""

from support import CMAKE, HERE, ScratchTest, defines_in, run

ASSERTIONS = "COMPILER_OPTIMIZATION_ASSERTION"

# Lines, without their prefix, and options that must then have these values; None is undefined.
UNDERSTOOD = [
    ("", {"IDF_TARGET": '"esp32"', "HEAP_POISONING_DISABLED": "1", "HEAP_TRACING_OFF": "1",
          "HEAP_HAS_EXEC_HEAP": "1", "HEAPVET_REPLACE_MALLOC": "1", f"{ASSERTIONS}_LEVEL": "2",
          "HEAPVET_SITES": None, "HEAPVET_TASK_COUNT": None, "HEAPVET_QUARANTINE": None}),
    ("HEAP_POISONING_LIGHT=y",
     {"HEAP_POISONING_DISABLED": None, "HEAPVET_SITE_COUNT": "256", "HEAPVET_SITE_DEPTH": "4",
      "HEAPVET_TASK_COUNT": "64", "HEAPVET_QUARANTINE_BYTES": "4096",
      "HEAPVET_QUARANTINE_BLOCKS": "32"}),
    ("HEAPVET_SITES=y", {"HEAPVET_SITE_COUNT": "256", "HEAPVET_TASK_COUNT": None}),
    ("HEAP_TASK_TRACKING=y", {"HEAPVET_TASK_COUNT": "64"}),
    ("HEAP_POISONING_LIGHT=y HEAPVET_SITES=n HEAPVET_QUARANTINE=",
     {"HEAPVET_SITES": None, "HEAPVET_QUARANTINE": None}),
    ('IDF_TARGET="esp32c3" HEAP_TRACING_STANDALONE=y HEAP_TRACE_HASH_MAP=y',
     {"HEAP_TRACING": "1", "HEAP_TRACING_STACK_DEPTH": "2", "HEAP_TRACE_HASH_MAP_SIZE": "512",
      "HEAP_HAS_EXEC_HEAP": None}),
    ("HEAP_TRACING_STANDALONE=y HEAP_TRACING_STACK_DEPTH=010", {"HEAP_TRACING_STACK_DEPTH": "10"}),
    ("SPIRAM=y", {"SPIRAM_MALLOC_ALWAYSINTERNAL": "16384", "HEAPVET_PSRAM_KB": "4096"}),
    ("SPIRAM=y SPIRAM_USE_CAPS_ALLOC=y", {"SPIRAM_USE_MALLOC": None}),
    ("IDF_TARGET=esp32s3 SPIRAM=y HEAPVET_PSRAM_KB=32768", {"IDF_TARGET": '"esp32s3"'}),
    ("HEAP_USE_HOOKS=y HEAP_USE_HOOKS=n", {"HEAP_USE_HOOKS": None}),
    # Older names.
    ("HEAP_TRACING=y HEAP_TRACING_STACK_DEPTH=5",
     {"HEAP_TRACING_STANDALONE": "1", "HEAP_TRACING_STACK_DEPTH": "5"}),
    ("OPTIMIZATION_ASSERTIONS_ENABLED= OPTIMIZATION_ASSERTIONS_DISABLED=y",
     {f"{ASSERTIONS}S_DISABLE": "1", f"{ASSERTIONS}_LEVEL": "0"}),
    ("OPTIMIZATION_ASSERTIONS_SILENT=y", {f"{ASSERTIONS}S_SILENT": "1"}),
    (f"{ASSERTIONS}_LEVEL=0", {f"{ASSERTIONS}S_DISABLE": "1", f"{ASSERTIONS}S_ENABLE": None}),
    (f"{ASSERTIONS}_LEVEL=1", {f"{ASSERTIONS}S_SILENT": "1"}),
    (f"{ASSERTIONS}S_SILENT=y {ASSERTIONS}_LEVEL=2 OPTIMIZATION_ASSERTIONS_ENABLED=y",
     {f"{ASSERTIONS}_LEVEL": "1"}),
    ("ESP32_SPIRAM_SUPPORT=y", {"SPIRAM": "1"}),
    ("SPIRAM_SUPPORT=y", {"SPIRAM": "1"}),
    ("SPIRAM=n ESP32_SPIRAM_SUPPORT=y", {"SPIRAM": None}),
    ("IDF_TARGET_ESP32S3=y ESP_SYSTEM_MEMPROT_FEATURE=n",
     {"IDF_TARGET": '"esp32s3"', "ESP_SYSTEM_MEMPROT": None, "HEAP_HAS_EXEC_HEAP": "1"}),
    ('IDF_TARGET="esp32c6" ESP_SYSTEM_PMP_IDRAM_SPLIT=n', {"ESP_SYSTEM_MEMPROT": None}),
    # Leftovers.
    ("HEAP_TRACING_STACK_DEPTH=99 HEAPVET_SITE_COUNT=8 HEAP_TLSF_USE_ROM_IMPL=y",
     {"HEAP_TRACING_STACK_DEPTH": None, "HEAPVET_SITE_COUNT": None,
      "HEAP_TLSF_USE_ROM_IMPL": None}),
    # Other components' options.
    ("A=y B=n C= D=0x8000 E=-3 F=\"\" lower_case=y",
     {"A": "1", "B": None, "C": None, "D": "0x8000", "E": "-3", "F": '""', "lower_case": "1"}),
]

# Lines, and what the error must name.
REFUSED = [
    ("HEAP_POISONING_LIGHT=y HEAP_POISONING_COMPREHENSIVE=y",
     "CONFIG_HEAP_POISONING_LIGHT", "CONFIG_HEAP_POISONING_COMPREHENSIVE", "a.cfg:1", "a.cfg:2"),
    ("HEAP_TRACING_OFF=y HEAP_TRACING_STANDALONE=y",
     "CONFIG_HEAP_TRACING_OFF", "CONFIG_HEAP_TRACING_STANDALONE"),
    ("HEAP_TRACING_OFF=y HEAP_TRACING=y", "CONFIG_HEAP_TRACING=y", "CONFIG_HEAP_TRACING_OFF"),
    ("OPTIMIZATION_ASSERTIONS_SILENT=y OPTIMIZATION_ASSERTIONS_DISABLED=y",
     "CONFIG_OPTIMIZATION_ASSERTIONS_SILENT", "CONFIG_OPTIMIZATION_ASSERTIONS_DISABLED"),
    ("HEAP_TRACING_TOHOST=y HEAPVET_TRACE_BUFFER_BYTES=100", "CONFIG_HEAPVET_TRACE_BUFFER_BYTES"),
    ("HEAP_TRACK_DELETED_TASKS=y", "CONFIG_HEAP_TRACK_DELETED_TASKS", "CONFIG_HEAP_TASK_TRACKING"),
    ("HEAP_TRACE_HASH_MAP=y", "CONFIG_HEAP_TRACE_HASH_MAP", "CONFIG_HEAP_TRACING_STANDALONE"),
    ("HEAPVET_QUARANTINE=y", "CONFIG_HEAPVET_QUARANTINE", "not CONFIG_HEAP_POISONING_DISABLED"),
    ("SPIRAM_USE_MALLOC=y", "CONFIG_SPIRAM_USE_MALLOC=y needs: CONFIG_SPIRAM"),
    ("HEAP_TRACING=y HEAP_TRACING_STACK_DEPTH=33", "CONFIG_HEAP_TRACING_STACK_DEPTH", "0 to 32"),
    ("HEAP_TRACING=y HEAP_TRACING_STACK_DEPTH=-1", "CONFIG_HEAP_TRACING_STACK_DEPTH", "0 to 32"),
    ("HEAP_TRACING=y HEAP_TRACING_STACK_DEPTH=deep", "CONFIG_HEAP_TRACING_STACK_DEPTH", "number"),
    ("HEAPVET_SITES=y HEAPVET_SITE_COUNT=99999999999999999999", "CONFIG_HEAPVET_SITE_COUNT"),
    ("HEAP_TASK_TRACKING=y HEAPVET_TASK_COUNT=3", "CONFIG_HEAPVET_TASK_COUNT", "4 to 256"),
    (f"{ASSERTIONS}_LEVEL=3", f"CONFIG_{ASSERTIONS}_LEVEL"),
    ("HEAP_USE_HOOKS=1", "CONFIG_HEAP_USE_HOOKS", "y or n"),
    ("HEAP_POISONING_LIGHT=yes", "CONFIG_HEAP_POISONING_LIGHT", "y or n"),
    ('IDF_TARGET="esp32c3" SPIRAM=y', "CONFIG_SPIRAM", "ESP32C3"),
    ('IDF_TARGET="esp32c6" SPIRAM_SUPPORT=y', "CONFIG_SPIRAM_SUPPORT", "ESP32C6"),
    ("SPIRAM=y HEAPVET_PSRAM_KB=8192", "CONFIG_HEAPVET_PSRAM_KB", "to 4096"),
    ('IDF_TARGET="esp32p4"', "CONFIG_IDF_TARGET", "esp32p4", "esp32c6"),
    ("IDF_TARGET_ESP32H2=y", "CONFIG_IDF_TARGET", "esp32h2"),
    ("HEAPVET_SITE=y", "CONFIG_HEAPVET_SITE is not"),
    ("HEAP_USE_HOOKS", "a.cfg:1", "CONFIG_HEAP_USE_HOOKS"),
    ("HEAPVET_A=y HEAP_TRACE_HASH_MAP=y", "CONFIG_HEAPVET_A", "CONFIG_HEAP_TRACE_HASH_MAP"),
]


def file_of(words):
    return "".join(f"CONFIG_{word}\n" for word in words.split()).encode()


class Sdkconfig(ScratchTest):
    def resolve(self, contents, *arguments):
        (self.scratch / "a.cfg").write_bytes(contents)
        return run(CMAKE, f"-DFOLDER={self.scratch}", *arguments, "-P", HERE / "resolve.cmake")

    def assert_defines(self, contents, expected, *arguments):
        result = self.resolve(contents, *arguments)
        self.assertEqual((result.returncode, result.stdout), (0, ""))
        defines = defines_in(self.scratch / "a.cfg.out/sdkconfig.h")
        self.assertEqual({name: defines.get(name) for name in expected}, expected)

    def test_understood(self):
        for words, expected in UNDERSTOOD:
            with self.subTest(words):
                self.assert_defines(file_of(words), expected)

    def test_refused(self):
        for words, *named in REFUSED:
            with self.subTest(words):
                self.assert_fails_with(self.resolve(file_of(words)), *named)

    def test_a_windows_editors_file(self):
        self.assert_defines(
            b"\xef\xbb\xbfCONFIG_HEAP_POISONING_LIGHT=y\r\n\r\n#\r\n# Heap [\r\n"
            b"# CONFIG_HEAPVET_SITES is not set\r\n  CONFIG_HEAPVET_TASK_COUNT = 8  # few\r\n"
            b"#CONFIG_HEAP_TASK_TRACKING=y\r\nCONFIG_HEAP_USE_HOOKS=y",
            {"HEAP_POISONING_LIGHT": "1", "HEAPVET_SITES": None, "HEAPVET_TASK_COUNT": "8",
             "HEAP_TASK_TRACKING": None, "HEAP_USE_HOOKS": "1"})

    def test_strings_pass_through_unchanged(self):
        texts = [r'"a;b"', '"["', '"]"', r'"C:\\dir\\"', r'"say \"hi\" # now"', '"${X} @Y@"',
                 '"gr\u00fc\u00df"']
        lines = "".join(f"CONFIG_T{number}={text}\n" for number, text in enumerate(texts))
        self.assert_defines(lines.encode(), {f"T{n}": text for n, text in enumerate(texts)})

    def test_utf16_is_refused(self):
        self.assert_fails_with(self.resolve("CONFIG_SPIRAM=y\n".encode("utf-16")), "a.cfg", "UTF-8")

    def test_an_unknown_heap_option_is_pointed_out(self):
        result = self.resolve(file_of("HEAP_POISONING_LITE=y"))
        self.assertEqual(result.returncode, 0)
        self.assertIn("CONFIG_HEAP_POISONING_LITE", result.stdout)

    def test_options_override_the_file(self):
        self.assert_defines(
            file_of("HEAP_POISONING_LIGHT=y HEAP_TRACING_STANDALONE=y HEAP_TRACING=y SPIRAM=y"),
            {"HEAP_POISONING_LIGHT": None, "HEAP_POISONING_COMPREHENSIVE": "1",
             "HEAP_TRACING": None, "SPIRAM": "1"},
            "-DOPTIONS=CONFIG_HEAP_POISONING_COMPREHENSIVE=y;CONFIG_HEAP_TRACING_OFF=y")
