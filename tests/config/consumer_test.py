"""The library as other projects get it. Each class is one CTest test, and builds at most once."""

import json
import re

from support import CMAKE, HERE, ROOT, ScratchTest, defines_in, must_run, run


class Consumer(ScratchTest):
    def configure(self, source, *arguments):
        self.build = self.scratch / "build"
        return run(CMAKE, "-G", "Ninja", "-S", source, "-B", self.build, f"-DHEAPVET_SOURCE={ROOT}",
                   "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *arguments, cwd=self.scratch)

    def must_configure(self, source, *arguments):
        result = self.configure(source, *arguments)
        self.assertEqual(result.returncode, 0, result.stdout)

    def assert_has_only_the_library(self, *own_targets):
        commands = json.loads((self.build / "compile_commands.json").read_text())
        targets = {re.search(r"CMakeFiles/(\w+)\.dir", each["command"])[1] for each in commands}
        self.assertEqual(targets, {"heapvet", *own_targets})
        cache = (self.build / "CMakeCache.txt").read_text()
        self.assertEqual(re.findall(r"(?im)^\w*(?:python|gtest|cli11|fmt|libdw)\w*", cache), [])


class Configuring(Consumer):
    def test_the_file_is_found_followed_and_checked(self):
        project = HERE / "c_project"
        self.assert_fails_with(self.configure(project, "-DHEAPVET_SDKCONFIG=absent"),
                               "no such file", "absent")

        file = self.scratch / "options"
        file.write_text("CONFIG_HEAP_USE_HOOKS=y\n")
        self.must_configure(project, "-DHEAPVET_SDKCONFIG=options", "-DBUILD_TESTING=ON",
                            "-DHAS_OWN_MENUCONFIG=ON")
        self.assert_has_only_the_library("app", "pie_app")
        header = self.build / "heapvet/ports/heapvet_config/sdkconfig.h"
        self.assertIn("HEAP_USE_HOOKS", defines_in(header))

        any_build = (CMAKE, "--build", self.build, "--target", "menuconfig")
        file.write_text("CONFIG_HEAP_TASK_TRACKING=y\n")
        self.assertIn("the project's own", must_run(*any_build))
        self.assertIn("HEAP_TASK_TRACKING", defines_in(header))
        self.assertNotIn("HEAP_USE_HOOKS", defines_in(header))

        written = header.stat().st_mtime_ns
        file.write_text("# Nothing new.\nCONFIG_HEAP_TASK_TRACKING=y\n")
        must_run(*any_build)
        self.assertEqual(header.stat().st_mtime_ns, written)

        file.write_text("CONFIG_HEAP_TRACK_DELETED_TASKS=y\n")
        self.assert_fails_with(run(*any_build), "CONFIG_HEAP_TRACK_DELETED_TASKS")

    def test_a_32_bit_build_has_no_tool(self):
        # Only the flags matter here, so the compilers need not be tried with them.
        self.must_configure(ROOT, "-DCMAKE_C_FLAGS=-m32", "-DCMAKE_CXX_FLAGS=-m32",
                            "-DCMAKE_C_COMPILER_FORCED=ON", "-DCMAKE_CXX_COMPILER_FORCED=ON")
        self.assert_has_only_the_library()

    def test_a_cross_build_has_no_tool(self):
        self.assert_fails_with(
            self.configure(ROOT, "-DCMAKE_SYSTEM_NAME=Linux", "-DHEAPVET_PORT=nowhere"),
            '"nowhere"', "posix")
        self.must_configure(ROOT, "-DHEAPVET_PORT=posix")
        self.assert_has_only_the_library()


class AddSubdirectory(Consumer):
    def test_a_32_bit_debug_build_in_c(self):
        file = self.scratch / "sdkconfig"
        file.write_text('CONFIG_IDF_TARGET="esp32c3"\nCONFIG_HEAPVET_SITES=y\n')
        self.must_configure(HERE / "c_project", f"-DHEAPVET_SDKCONFIG={file}",
                            "-DCMAKE_BUILD_TYPE=Debug", "-DCMAKE_C_FLAGS=-m32")
        log = must_run(CMAKE, "--build", self.build, "--verbose")
        self.assertNotRegex(log, r"stdc\+\+|\+\+ .* -o app\b")

        lines = (HERE / "c_project/app.c").read_text().splitlines()
        site = next(number for number, line in enumerate(lines, 1) if "the site" in line)
        for name, kind in (("app", "EXEC"), ("pie_app", "DYN")):
            program = self.build / name
            self.assertRegex(must_run("readelf", "-h", program), rf"Type: +{kind}")
            output = must_run("qemu-i386", program)
            self.assertIn("esp32c3 with 4-byte pointers", output)
            caller = int(re.search(r"holds 432\d bytes in 1 blocks, by (0x\w+)", output)[1], 16)
            self.assertRegex(must_run("addr2line", "-e", program, hex(caller - 1)),
                             rf"app\.c:{site}\b")


class FetchContent(Consumer):
    def test_a_sanitized_build_in_cpp(self):
        self.must_configure(HERE / "fetching_project", "-DCMAKE_CXX_FLAGS=-fsanitize=address")
        self.assert_has_only_the_library("app")
        must_run(CMAKE, "--build", self.build)
        # Leak detection needs ptrace, which containers often forbid.
        output = must_run(self.build / "app", env={"ASAN_OPTIONS": "detect_leaks=0"})
        self.assertEqual(output, "before: 1\nafter: 0\n")
