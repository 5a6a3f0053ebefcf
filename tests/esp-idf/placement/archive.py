"""The sections of an archive of ELF objects, and what each refers to."""

import dataclasses
import io

import arpy
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile


@dataclasses.dataclass(eq=False)
class Section:
    object: str
    # That of its function or variable, if it has one.
    name: str
    is_writable: bool
    # Sections of the same object, and names that the linker looks up.
    references: list = dataclasses.field(default_factory=list)


class Archive:
    """As the linker reads a whole archive: in order, keeping the first copy of what is inline."""

    def __init__(self, path):
        self.objects = []
        self.sections = []
        self.definitions = {}
        self.weak = set()
        for member in arpy.Archive(fileobj=io.BytesIO(path.read_bytes())):
            # Without its suffixes, as linker.lf has it.
            name = member.header.name.decode().partition(".")[0]
            self.objects.append(name)
            self._read_object(name, ELFFile(io.BytesIO(member.read())))

    def _define(self, name, section, is_weak):
        if is_weak and name not in self.definitions:
            self.definitions[name] = section
            self.weak.add(name)
        elif not is_weak and (name not in self.definitions or name in self.weak):
            self.definitions[name] = section
            self.weak.discard(name)

    def _read_object(self, object_name, elf):
        parts = list(elf.iter_sections())
        sections = [Section(object_name, part.name, bool(part["sh_flags"] & SH_FLAGS.SHF_WRITE))
                    for part in parts]
        self.sections += sections

        targets = []
        for symbol in elf.get_section_by_name(".symtab").iter_symbols():
            index, info = symbol["st_shndx"], symbol["st_info"]
            section = sections[index] if isinstance(index, int) else None
            if section and info.type in ("STT_OBJECT", "STT_FUNC"):
                section.name = symbol.name
            if section and info.bind != "STB_LOCAL":
                self._define(symbol.name, section, info.bind == "STB_WEAK")
            targets.append(section if info.bind == "STB_LOCAL" else symbol.name)

        for part in parts:
            if part["sh_type"] == "SHT_RELA":
                found = dict.fromkeys(targets[one["r_info_sym"]] for one in part.iter_relocations())
                sections[part["sh_info"]].references = [one for one in found if one]
