"""What compiled device code says of itself."""

import io
import re

FUSABLE = r"\b(?:mul|mad)\.f(?:32|64)"


def sections_of(cubin):
    from elftools.elf.elffile import ELFFile

    return {section.name: section for section in ELFFile(io.BytesIO(cubin)).iter_sections()}


def attributes_of(cubin):
    """The per-function records of .nv.info: 0x11 frame size, 0x12 stack size, 0x2f registers."""
    data, found = sections_of(cubin)[".nv.info"].data(), {}
    while data:
        size = int.from_bytes(data[2:4], "little") if data[0] == 4 else 0
        found.setdefault(data[1], []).append(int.from_bytes(data[8 : 4 + size], "little"))
        data = data[4 + size :]
    return found


def assert_sound_and_unspilled(code):
    assert not re.search(rf"{FUSABLE}|\.approx|\.ftz|div\.full|\bcall|\.local", code.ptx)
    assert not any(attributes_of(code.cubin)[0x11])
