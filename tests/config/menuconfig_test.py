"""The menuconfig target, at a terminal."""

import fcntl
import os
import pty
import select
import signal
import struct
import termios

from support import CMAKE, ROOT, ScratchTest, defines_in, must_run, run

PATIENCE_SECONDS = 120


class Terminal:
    def __init__(self, *command):
        self.output = ""
        self.child, self.descriptor = pty.fork()
        if self.child == 0:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("4H", 40, 200, 0, 0))
            os.execvpe(command[0], [str(word) for word in command], {**os.environ, "TERM": "vt100"})

    def read(self):
        """Returns False once the command has closed the terminal."""
        if not select.select([self.descriptor], [], [], PATIENCE_SECONDS)[0]:
            os.killpg(self.child, signal.SIGKILL)
            return False
        try:
            data = os.read(self.descriptor, 65536)
        except OSError:
            return False
        self.output += data.decode(errors="replace")
        return bool(data)

    def type_after(self, text, keys):
        while text not in self.output:
            if not self.read():
                raise AssertionError(f"never saw {text!r} in:\n{self.output}")
        os.write(self.descriptor, keys.encode())

    def wait(self):
        while self.read():
            pass
        os.close(self.descriptor)
        return os.waitpid(self.child, 0)[1]


class Menuconfig(ScratchTest):
    def configure(self, *arguments):
        self.build = self.scratch / "build"
        must_run(CMAKE, "-G", "Ninja", "-S", ROOT, "-B", self.build, "-DHEAPVET_BUILD_TOOL=OFF",
                 *arguments, cwd=self.scratch)

    def edit(self, *names, answer="y"):
        """Finds each option by its name and switches it."""
        terminal = Terminal(CMAKE, "--build", self.build, "--target", "menuconfig")
        keys = "".join(f"/^{name}$\n " for name in names)
        terminal.type_after("Heap memory debugging", keys + "q")
        terminal.type_after("Save configuration?", answer)
        self.assertEqual(terminal.wait(), 0, terminal.output)

    def defines_after_next_build(self):
        must_run(CMAKE, "--build", self.build, "--target", "build.ninja")
        return defines_in(self.build / "ports/heapvet_config/sdkconfig.h")

    def test_with_no_file_named_one_in_the_build_folder_is_used(self):
        self.configure()
        self.edit("HEAP_POISONING_LIGHT", "HEAP_USE_HOOKS")
        self.assertEqual((self.build / "sdkconfig").read_text().splitlines()[1:],
                         ["CONFIG_HEAP_POISONING_LIGHT=y", "CONFIG_HEAP_USE_HOOKS=y"])
        self.assertLessEqual({"HEAP_POISONING_LIGHT", "HEAP_USE_HOOKS", "HEAPVET_SITES"},
                             self.defines_after_next_build().keys())

        command = (CMAKE, "--build", self.build, "--target", "menuconfig")
        self.assert_fails_with(run(*command), "needs a terminal")
        self.assert_fails_with(run(*command, env={**os.environ, "HEAPVET_PYTHON": "false"}),
                               "python3-kconfiglib")

    def test_a_firmwares_file_keeps_its_other_lines(self):
        file = self.scratch / "sdkconfig"
        before = (b'\xef\xbb\xbf# Wi-Fi\r\nCONFIG_SSID="caf\xe9"\r\nCONFIG_HEAP_TRACING=y\r\n'
                  b"CONFIG_HEAP_POISONING_LIGHT=y\r\nCONFIG_HEAPVET_QUARANTINE=y\r\n"
                  b"CONFIG_ESP32_SPIRAM_SUPPORT=y\r\n# CONFIG_BT_ENABLED is not set\r\n")
        file.write_bytes(before)
        # The path is relative to where cmake runs.
        self.configure("-DHEAPVET_SDKCONFIG=sdkconfig")
        self.edit("HEAP_USE_HOOKS", answer="n")
        self.assertEqual(file.read_bytes(), before)

        self.edit("HEAP_POISONING_DISABLED", "SPIRAM")
        self.assertEqual(file.read_bytes(), (
            b'\xef\xbb\xbf# Wi-Fi\r\nCONFIG_SSID="caf\xe9"\r\nCONFIG_HEAP_TRACING=y\r\n'
            b"# CONFIG_HEAP_POISONING_LIGHT is not set\r\n"
            b"# CONFIG_HEAPVET_QUARANTINE is not set\r\n"
            b"CONFIG_ESP32_SPIRAM_SUPPORT=y\r\n# CONFIG_BT_ENABLED is not set\r\n"
            b"# CONFIG_SPIRAM is not set\r\nCONFIG_HEAP_POISONING_DISABLED=y\r\n"
            b"CONFIG_HEAP_TRACING_STANDALONE=y\r\n"))
        defines = self.defines_after_next_build()
        self.assertLessEqual({"HEAP_POISONING_DISABLED", "HEAP_TRACING_STANDALONE"}, defines.keys())
        self.assertNotIn("SPIRAM", defines)
