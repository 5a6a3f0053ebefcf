"""The man page and each shell's completion, against the installed command's help."""

import gzip
import os
import pathlib
import re
import shlex

from support import must_run, run
from unpacked import PackageTest


class HelpTest(PackageTest):
    def setUp(self):
        super().setUp()
        top = must_run(self.heapvet, "--help")
        commands = re.findall(r"^  ([a-z]\S*)  ", top, re.MULTILINE)
        self.assertLessEqual({"run", "report", "sysview"}, set(commands))
        self.helps = {name: must_run(self.heapvet, name, "--help") for name in commands}

    def options_of(self, command):
        return set(re.findall(r"^ {2,10}(?:-\w, *)?(--[\w-]+)", self.helps[command], re.MULTILINE))


class ManPage(HelpTest):
    def test_it_has_every_word_of_every_help(self):
        source = self.scratch / "heapvet.1"
        source.write_bytes(gzip.decompress(
            (self.prefix / "share/man/man1/heapvet.1.gz").read_bytes()))
        self.assertEqual(must_run("groff", "-man", "-Tutf8", "-ww", "-z", source), "")
        page = must_run("groff", "-man", "-Tascii", "-rLL=1000n", "-P-cbou", source)

        parts = re.split(r"^   heapvet (\S+)\n", page, flags=re.MULTILINE)
        sections = dict(zip(parts[1::2], parts[2::2]))
        self.assertEqual(sections.keys(), self.helps.keys())
        for command, text in self.helps.items():
            usage = re.search(r"heapvet .*\[OPTIONS\].*", text)[0]
            self.assertIn(usage, parts[0])
            words = set(re.findall(r"[\w-]+", text.replace(usage, "")))
            missing = words - set(re.findall(r"[\w-]+", sections[command]))
            self.assertLessEqual(missing, {"Usage", "Options", "Positionals", "REQUIRED"}, command)


class CompletionChecks:
    """For a test whose `offers` gives, for each line, the set of words that Tab then offers."""

    def setUp(self):
        super().setUp()
        (self.scratch / "serial.log").touch()
        self.options = {"cwd": self.scratch, "timeout": 200, "env": {
            "PATH": f"{self.heapvet.parent}:{os.environ['PATH']}", "HOME": str(self.scratch),
            "TERM": "vt100"}}

    def test_commands_and_their_options(self):
        commands, *options = self.offers("heapvet ", *(f"heapvet {name} --" for name in self.helps))
        self.assertEqual({word for word in commands if word[0] != "-"}, self.helps.keys())
        self.assertEqual(options, [self.options_of(name) for name in self.helps])

    def test_values(self):
        chips, later, size, file, log = self.offers(
            "heapvet run --chip ", "heapvet run --frames 4 --fail-e", "heapvet run --frames ",
            "heapvet report --elf ser", "heapvet report --all ser")
        self.assertLessEqual({"esp32", "esp32c3"}, chips)
        for chip in chips:
            self.assertEqual(run(self.heapvet, "run", "--chip", chip, "true").returncode, 0, chip)
        self.assertEqual((later, size), ({"--fail-each"}, set()))
        self.assertEqual((file, log), ({"serial.log"}, {"serial.log"}))


class Bash(CompletionChecks, HelpTest):
    def offers(self, *lines):
        script = f"""
            source /usr/share/bash-completion/bash_completion
            source {shlex.quote(str(self.prefix / "share/bash-completion/completions/heapvet"))}
            complete -W --its-own program
            [[ $(complete -p heapvet) == *'-o default -F _heapvet '* ]] || exit 1
            compopt() {{ [[ $* != '+o default' ]] || offers_files=; }}
            for COMP_LINE; do
              read -ra COMP_WORDS <<<"${{COMP_LINE//=/ = }}"
              [[ $COMP_LINE != *' ' ]] || COMP_WORDS+=('')
              COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)) COMP_POINT=${{#COMP_LINE}} offers_files=1
              _heapvet
              [[ $COMPREPLY || ! $offers_files ]] ||
                COMPREPLY=($(compgen -f -- "${{COMP_WORDS[COMP_CWORD]}}"))
              echo "${{COMPREPLY[*]}}"
            done"""
        output = must_run("bash", "-c", script, "bash", *lines, **self.options)
        return [set(line.split()) for line in output.splitlines()]

    def test_a_value_after_an_equals_sign(self):
        self.assertEqual(self.offers("heapvet run --chip=esp32s", "heapvet run --chip=esp32 --wa"),
                         [{"esp32s3"}, {"--wait"}])

    def test_the_program_completes_its_own_arguments(self):
        self.assertEqual(self.offers("heapvet run --all -- program --", "heapvet run program --"),
                         [{"--its-own"}] * 2)


class Zsh(CompletionChecks, HelpTest):
    def offers(self, *lines):
        output = must_run("zsh", "-f", pathlib.Path(__file__).resolve().with_name("complete.zsh"),
                          self.prefix / "share/zsh/vendor-completions", *lines, **self.options)
        return [set(line.split()) for line in output.splitlines()]

    def test_the_program_completes_its_own_arguments(self):
        self.assertEqual(self.offers("heapvet run --all -- heapvet rep", "heapvet run heapvet rep"),
                         [{"report"}] * 2)


class Fish(CompletionChecks, HelpTest):
    def offers(self, *lines):
        script = r"""source $argv[1]
            for line in $argv[2..]; echo (complete -C $line | string replace -r '\t.*' ''); end"""
        output = must_run("fish", "--no-config", "-c", script,
                          self.prefix / "share/fish/vendor_completions.d/heapvet.fish", *lines,
                          **self.options)
        return [set(line.split()) for line in output.splitlines()]
