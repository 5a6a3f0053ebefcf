"""Each way to get the library builds the example firmware, whose two bugs must then be named."""

import os
import pathlib
import shlex
import shutil

from support import CMAKE, ROOT, defines_in, must_run, run
from unpacked import PackageTest, line_of, place_of


class Consumer(PackageTest):
    def setUp(self):
        super().setUp()
        self.project = self.scratch / "project"
        self.build = self.scratch / "build"
        shutil.copytree(pathlib.Path(__file__).with_name("consumer"), self.project)
        for name in ("weather_station.c", "sdkconfig"):
            shutil.copy(self.doc / "examples/firmware" / name, self.project)
        self.source = self.project / "weather_station.c"
        self.app = self.build / "app"

    def configure(self, *arguments):
        return run(CMAKE, "-G", "Ninja", "-S", self.project, "-B", self.build, *arguments)

    def must_build(self, library, *arguments):
        """Builds the project, with a library from `library` and nothing from the checkout."""
        result = self.configure(*arguments)
        self.assertEqual(result.returncode, 0, result.stdout)
        log = must_run(CMAKE, "--build", self.build, "--verbose")
        self.assertIn(f"{library.resolve()}/include", log)
        self.assertNotIn(f"-I{ROOT}", log)

    def assert_bugs_are_named(self, *runner):
        log = self.scratch / "console.log"
        log.write_text(run(*runner, self.app, cwd=self.scratch).stdout)
        _, report = self.findings("report", log, "--elf", self.app)
        self.assertEqual(
            [(fault["kind"], place_of(fault["allocated_by"])) for fault in report["faults"]],
            [("overflow", (self.source.name, line_of(self.source, "/* overflows */")))])
        sites = [(place_of(site["stack"]), site["blocks"]) for site in report["leaks"]["sites"]]
        self.assertIn(((self.source.name, line_of(self.source, "/* leaks */")), 3), sites)


class FindPackage(Consumer):
    def test_the_projects_options_reach_the_library(self):
        self.must_build(self.prefix / "share/heapvet/library",
                        f"-DCMAKE_PREFIX_PATH={self.prefix}", "-DWANTED_VERSION=0.1")
        self.assert_bugs_are_named()
        options = defines_in(next(self.build.rglob("sdkconfig.h")))
        self.assertIn("HEAP_POISONING_LIGHT", options)

        self.assert_fails_with(self.configure("-DSECOND_SDKCONFIG=other"),
                               "was made before HEAPVET_SDKCONFIG", "other")
        self.assert_fails_with(self.configure("-DWANTED_VERSION=999"), 'requested version "999"')


class CrossBuild(Consumer):
    def test_a_moved_installation_serves_a_cortex_m(self):
        first, moved = self.scratch / "first", self.scratch / "moved"
        must_run(CMAKE, "--install", os.environ["BUILD_DIR"], "--prefix", first)
        first.rename(moved)
        library = moved / "share/heapvet/library"
        self.must_build(library, f"-Dheapvet_DIR={moved}/share/cmake/heapvet",
                        "--toolchain", library / "cmake/toolchains/cortex-m3.cmake")
        self.assert_bugs_are_named(ROOT / "scripts/qemu", "cortex-m3")


class PkgConfig(Consumer):
    def test_the_flags_are_all_that_a_c_compiler_needs(self):
        flags = must_run("pkg-config", "--cflags", "--libs", "heapvet",
                         env={**os.environ, "PKG_CONFIG_PATH": f"{self.prefix}/lib/pkgconfig"})
        self.build.mkdir()
        must_run(os.environ["CC"], "-O2", "-g", self.source, "-o", self.app, *shlex.split(flags))
        self.assert_bugs_are_named()

    def test_it_has_the_aids_that_the_manual_promises(self):
        options = defines_in(self.prefix / "include/heapvet/sdkconfig.h")
        self.assertEqual(options["IDF_TARGET"], '"esp32"')
        for name in ("HEAP_POISONING_COMPREHENSIVE", "HEAP_TRACING_STANDALONE", "HEAP_USE_HOOKS",
                     "HEAP_TASK_TRACKING", "HEAPVET_REPLACE_MALLOC"):
            self.assertIn(name, options)


class FetchContent(Consumer):
    def test_a_clone_has_all_that_the_library_needs(self):
        # A repository of the files as they are now, which need not be committed.
        repository = self.scratch / "heapvet.git"
        must_run("git", "init", "--bare", "--initial-branch=main", repository)
        git = ("git", "--git-dir", repository, "--work-tree", ROOT, "-c", "user.name=test",
               "-c", "user.email=", "-c", "commit.gpgsign=false")
        must_run(*git, "add", "--all", cwd=ROOT)
        must_run(*git, "commit", "--message", "Everything", cwd=ROOT)

        self.must_build(self.build / "_deps/heapvet-src", f"-DURL={repository.as_uri()}")
        self.assert_bugs_are_named()
