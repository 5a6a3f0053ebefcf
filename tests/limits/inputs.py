"""Writes what a device would print or trace."""

HEAP = 0x3C000000
CODE = 0x42000000
BOOT = "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n"


def record(address, size=8, callers=(CODE,), is_freed=False):
    stack = ":".join(f"{pc:#010x}" for pc in callers)
    return (f"{size} bytes (@ {address:#010x}) allocated CPU 0 ccount 0x00000100 caller {stack}\n"
            + (f"freed by {CODE:#010x}\n" if is_freed else ""))


def dump(records):
    """Of a list of records, with the totals that a device would print."""
    alive = [int(line.split()[0]) for line in records if "freed" not in line]
    return (f"{len(records)} allocations trace ({len(records) + 1} entry buffer)\n"
            + "".join(records)
            + f"{sum(alive)} bytes 'leaked' in trace ({len(alive)} allocations)\n"
            + f"total allocations {len(records)} total frees {len(records) - len(alive)}\n")


def blocks(count, stacks=1, first_stack=0):
    return [record(HEAP + 32 * n, callers=[CODE + 4 * (first_stack + n % stacks)])
            for n in range(count)]


def decoded(pc, function, file):
    return f"{pc:#010x}: {function} at {file}:7\n"


def bad_tail(block, size=8):
    return f"CORRUPT HEAP: Bad tail at {block + size:#010x}. Expected 0xbaad5678 got 0xbaad5600\n"


def failure(size):
    return f"malloc was called but failed to allocate {size} bytes with 0x1800 capabilities.\n"


def heap_dump(count, heap=HEAP):
    """Free and used blocks by turns."""
    return f"Showing data for heap: {heap:#010x}\n" + "".join(
        f"Block {heap + 8 + 32 * n:#010x} data, size: 28 bytes, Free: {'No' if n % 2 else 'Yes'}\n"
        for n in range(count))


def task_row(name):
    return f"| {name} | ALIVE | 100 | 200 | 300 |\n"


def numbers(*values):
    encoded = bytearray()
    for value in values:
        while value >= 128:
            encoded.append(128 + value % 128)
            value //= 128
        encoded.append(value)
    return bytes(encoded)


def packet(kind, payload=b""):
    return numbers(kind) + (numbers(len(payload)) if kind >= 24 else b"") + payload + numbers(1)


def allocation(address, size=8, callers=(CODE,)):
    return packet(512, numbers(address, size, *callers))


def free(address):
    return packet(513, numbers(address, CODE))


def task_switch(task):
    return packet(4, numbers(task))


def trace(packets=(), header=""):
    module = b"M=ESP32 SystemView Heap Tracing Module"
    return (f";\n; Version     SEGGER SystemViewer V2.42\n{header};\n".encode() + bytes(10)
            + packet(10) + packet(24, numbers(1000, 160_000_000, 0, 0))
            + packet(22, numbers(0, 512, len(module)) + module) + b"".join(packets))
