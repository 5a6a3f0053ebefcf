"""Random and damaged files get an answer or a refusal, within the caps."""

import random
import struct

from inputs import HEAP, allocation, free, trace
from support import FIRMWARE, MIB, ToolTest

LOG = FIRMWARE / "optimized.log"
ELF = (FIRMWARE / "optimized.elf").read_bytes()


def parts_of(elf):
    """The offset and size of the header, the section table and each section of a 32-bit file."""
    table, = struct.unpack_from("<I", elf, 32)
    entry_bytes, count = struct.unpack_from("<HH", elf, 46)
    sections = [struct.unpack_from("<II", elf, table + entry_bytes * n + 16) for n in range(count)]
    return [(0, 52), (table, entry_bytes * count),
            *((offset, size) for offset, size in sections if 0 < size <= len(elf) - offset)]


class Damage(ToolTest):
    def test_random_bytes(self):
        noise = random.Random(1).randbytes(8 * MIB)
        self.file("noise", noise)
        self.file("a.svdat", trace([allocation(HEAP)]))
        self.expect(self.heapvet("report", "noise"), 2, "there is no heap output in noise")
        self.expect(self.heapvet("diff", "noise", LOG), 2, "there is no heap output in noise")
        self.expect(self.piped("cat noise", "monitor", "-"), 2, "printed nothing about its heap")
        self.expect(self.heapvet("sysview", "noise"), 2, "noise is not a SystemView trace")
        self.expect(self.heapvet("report", LOG, "--elf", "noise"), 2, "noise is not an ELF file")
        self.expect(self.heapvet("report", LOG, "--suppressions", "noise"), 2, "noise:1: ")
        self.expect(self.heapvet("report", self.file("a.json", b'{"format":1,' + noise)), 2,
                    "a.json is a damaged report")
        self.expect(self.piped("cat a.svdat noise", "report"), 1, "packets could not be read",
                    "the report is incomplete")

    def test_a_block_that_wraps_round_the_address_space(self):
        last = 2**64 - 16
        self.file("a.svdat", trace([allocation(last, 100), free(HEAP), free(last + 4)]))
        self.expect(self.heapvet("report", "a.svdat"), 1, "100 bytes in 1 block")
        result = self.heapvet("sysview", "a.svdat")
        self.expect(result, 0, "Found 100 leaked bytes", f"Freed bytes @ {last + 4:#x}")
        self.assertNotIn(f"{HEAP:#x}", result.stdout)

    def test_a_truncated_elf_file_is_refused(self):
        self.file("a.svdat", trace([allocation(HEAP)]))
        for length in sorted({4, 51, len(ELF) - 1, *(offset + 4 for offset, _ in parts_of(ELF))}):
            self.file("app.elf", ELF[:length])
            for command in (["report", LOG, "--elf"], ["diff", LOG, LOG, "--elf"],
                            ["monitor", "-", "--elf"], ["sysview", "a.svdat", "-b"]):
                with self.subTest(length=length, command=command[0]):
                    self.expect(self.heapvet(*command, "app.elf"), 2,
                                "app.elf is an ELF file that is cut short or damaged")

    def test_a_damaged_elf_file_hides_no_fault(self):
        for seed in range(200):
            chance = random.Random(seed)
            offset, size = chance.choice(parts_of(ELF))
            damaged = bytearray(ELF)
            for _ in range(chance.choice([1, 4, 32])):
                damaged[offset + chance.randrange(size)] = chance.choice(
                    [0, 1, 0x7f, 0x80, 0xff, chance.randrange(256)])
            with self.subTest(seed=seed):
                result = self.heapvet("report", LOG, "--elf", self.file("app.elf", damaged))
                if result.returncode == 2:
                    self.expect(result, 2, "app.elf")
                else:
                    self.expect(result, 1, "heapvet: 1 fault")
