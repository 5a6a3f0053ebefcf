"""The sections of an archive of 32-bit ELF objects, and what each refers to."""

import dataclasses
import struct

SHT_SYMTAB, SHT_RELA = 2, 4
SHF_WRITE = 1
STB_LOCAL, STB_WEAK = 0, 2
STT_OBJECT, STT_FUNC = 1, 2
SHN_LORESERVE = 0xff00


@dataclasses.dataclass(eq=False)
class Section:
    object: str
    # That of its function or variable, if it has one.
    name: str
    is_writable: bool
    # Sections of the same object, and names that the linker looks up.
    references: list = dataclasses.field(default_factory=list)


def text_at(data, offset):
    return data[offset:data.index(b"\0", offset)].decode()


def members_of(data):
    """Each object's name without its suffixes, as linker.lf has it, and its bytes."""
    offset, long_names = len("!<arch>\n"), b""
    while offset < len(data):
        name, size = struct.unpack_from("16s32x10s", data, offset)
        name, size = name.strip(), int(size)
        body = data[offset + 60:offset + 60 + size]
        offset += 60 + size + size % 2
        if name == b"//":
            long_names = body
        elif name != b"/":
            name = long_names[int(name[1:]):] if name.startswith(b"/") else name
            yield name.partition(b".")[0].decode(), body


class Archive:
    """As the linker reads a whole archive: in order, keeping the first copy of what is inline."""

    def __init__(self, path):
        self.objects = []
        self.sections = []
        self.definitions = {}
        self.weak = set()
        for name, data in members_of(path.read_bytes()):
            self.objects.append(name)
            self._read_object(name, data)

    def _define(self, name, section, is_weak):
        if is_weak and name not in self.definitions:
            self.definitions[name] = section
            self.weak.add(name)
        elif not is_weak and (name not in self.definitions or name in self.weak):
            self.definitions[name] = section
            self.weak.discard(name)

    def _read_object(self, object_name, data):
        if not data.startswith(b"\x7fELF\x01\x01"):
            raise ValueError(f"{object_name} is not a 32-bit little-endian ELF object")
        start, count, names = struct.unpack_from("<32xI12xHH", data)
        headers = list(struct.iter_unpack("<III4xIIII8x", data[start:start + 40 * count]))
        bodies = [data[offset:offset + size] for _, _, _, offset, size, _, _ in headers]
        sections = [Section(object_name, text_at(bodies[names], name), bool(flags & SHF_WRITE))
                    for name, _, flags, *_ in headers]
        self.sections += sections

        table, strings = next((body, bodies[link]) for (_, kind, *_, link, _), body
                              in zip(headers, bodies) if kind == SHT_SYMTAB)
        targets = []
        for offset, info, index in struct.iter_unpack("<I8xBxH", table):
            name, (binding, kind) = text_at(strings, offset), divmod(info, 16)
            section = sections[index] if 0 < index < SHN_LORESERVE else None
            if section and kind in (STT_OBJECT, STT_FUNC):
                section.name = name
            if section and binding != STB_LOCAL:
                self._define(name, section, binding == STB_WEAK)
            targets.append(section if binding == STB_LOCAL else name)

        for (_, kind, *_, index), body in zip(headers, bodies):
            if kind == SHT_RELA:
                found = (targets[info >> 8] for info, in struct.iter_unpack("<4xI4x", body))
                sections[index].references = [one for one in dict.fromkeys(found) if one]
