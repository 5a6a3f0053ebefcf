"""What the Debian package says and holds, and its command at work."""

import os
import re

from support import ROOT, must_run
from unpacked import PACKAGE, PackageTest, line_of, place_of


def field(name):
    return must_run("dpkg-deb", "--field", PACKAGE, name).strip()


class Contents(PackageTest):
    def test_it_depends_on_the_package_of_each_library_that_it_loads(self):
        depends = {each.split()[0] for each in field("Depends").split(",")}
        headers = must_run("readelf", "--dynamic", self.heapvet,
                           self.prefix / "lib/heapvet/libheapvet-preload.so")
        needed = set(re.findall(r"NEEDED.*\[(.*)\]", headers))
        self.assertIn("libdw.so.1", needed)
        for library in needed:
            owners = re.findall(r"^([^:]+):", must_run("dpkg-query", "--search", f"*/{library}"),
                                re.MULTILINE)
            self.assertTrue(depends.intersection(owners), f"{library} is not in {depends}")

    def test_every_version_is_the_commands(self):
        version = must_run(self.heapvet, "--version").split()[1]
        self.assertEqual(field("Version"), version)
        self.assertIn(f"\nVersion: {version}\n",
                      (self.prefix / "lib/pkgconfig/heapvet.pc").read_text())
        self.assertIn(f'\nversion: "{version}"\n', (ROOT / "idf_component.yml").read_text())

    def test_it_keeps_to_its_own_places(self):
        for line in must_run("dpkg-deb", "--contents", PACKAGE).splitlines():
            mode, owner, _, _, _, path = line.split(maxsplit=5)
            self.assertEqual(owner, "root/root", line)
            self.assertRegex(mode, r"^(l.*|[-d]rw.r-.r-.)$", line)
            if not mode.startswith("d"):
                self.assertRegex(path, r"^\./usr/.*heapvet")
        self.assertEqual(os.listdir(self.prefix / "include"), ["heapvet"])

    def test_no_text_names_the_place_where_it_was_built(self):
        for file in self.root.rglob("*"):
            data = file.read_bytes() if file.is_file() else b""
            if b"\0" not in data:
                for place in (ROOT, os.environ["BUILD_DIR"]):
                    self.assertNotRegex(data, rb"(?<![\w/.])%s/" % re.escape(os.fsencode(place)),
                                        file)

    def test_the_copyright_has_the_notices_of_what_is_bundled(self):
        text = (self.doc / "copyright").read_text()
        self.assertIn((ROOT / "tool/render/html/page/uplot/LICENSE").read_text(), text)
        for words in ("common-licenses/Apache-2.0", "University of Cincinnati", "Niels Lohmann"):
            self.assertIn(words, text)

    def test_the_readme_leads_to_the_manual(self):
        links = re.findall(r"\]\(([^)#]+)", (self.doc / "README.md").read_text())
        self.assertIn("docs/run.md", links)
        self.assertEqual([link for link in links if not (self.doc / link).exists()], [])


class Command(PackageTest):
    def test_run_names_the_lines_of_a_leak_and_an_overflow(self):
        source = self.doc / "examples/mqtt_inbox.c"
        must_run(os.environ["CC"], "-O2", "-g", source, "-o", self.scratch / "inbox")
        text, report = self.findings("run", "--", "./inbox")

        overflow = line_of(source, "topic = malloc(")
        leak = line_of(source, "= calloc(")
        self.assertEqual([place_of(fault["allocated_by"]) for fault in report["faults"]],
                         [(source.name, overflow)])
        self.assertEqual([place_of(site["stack"]) for site in report["leaks"]["sites"]],
                         [(source.name, leak)])
        self.assertIn(f"{source.name}:{leak}: leak: ", text)

    def test_run_preloads_the_packages_library(self):
        maps = must_run(self.heapvet, "run", "--", "cat", "/proc/self/maps")
        self.assertIn(f"{self.prefix.resolve()}/lib/heapvet/libheapvet-preload.so", maps)

    def test_report_explains_a_log_in_text_and_as_a_page(self):
        text, _ = self.findings("report", self.doc / "examples/greenhouse.log", "--html", "page")
        self.assertIn("main/mqtt.c:88: overflow: ", text)
        page = (self.scratch / "page").read_text()
        for words in ("copy_topic", "var uPlot=", "</html>"):
            self.assertIn(words, page)
