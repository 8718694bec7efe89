"""Exported C, compiled and called: on this machine, and on a Cortex-M4 in QEMU."""

import ctypes
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wdouble-promotion"]
CORTEX_M4 = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-O2"]
# With -icount shift=0, each instruction advances the board's clock by a nanosecond.
QEMU = ["qemu-system-arm", "-M", "mps2-an386", "-icount", "shift=0", "-semihosting", "-nodefaults", "-display", "none"]
_BOARD = Path(__file__).parent / "firmware"


def needs(*tools):
    return pytest.mark.skipif(not all(map(shutil.which, tools)), reason=f"needs {' and '.join(tools)} on PATH")


def silently(*command, **options):
    """Its output; nothing may come on standard error."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    return done.stdout


def stated_bytes(folder, what):
    return int(re.search(rf"{what}\S* \| ([\d,]+) \|", (folder / "README.md").read_text())[1].replace(",", ""))


class _Result(ctypes.Structure):
    _fields_ = ("status", ctypes.c_int), ("iterations", ctypes.c_int32), ("corrected", ctypes.c_int32)


class Compiled:
    """Its methods take and give arrays of frames."""

    def __init__(self, folder, name="link", compiler="gcc", optimisation="-O2"):
        silently(compiler, *STRICT, optimisation, "-shared", "-fPIC", f"{name}.c", "-o", f"{name}.so", cwd=folder)
        self._library, self._name, header = (
            ctypes.CDLL(str(folder / f"{name}.so")),
            name,
            (folder / f"{name}.h").read_text(),
        )
        self.k, self.n = (int(re.search(rf"_{size} (\d+)", header)[1]) for size in "KN")
        self.levels_per_llr = float(found[1]) if (found := re.search(r"_LEVELS_PER_LLR ([\d.]+)", header)) else None
        self._work = np.full(stated_bytes(folder, "_workspace") + 8, 0xA5, np.uint8)  # it needs no set-up

    def _call(self, function, *arrays):
        return getattr(self._library, f"{self._name}_{function}")(
            *(ctypes.c_void_p(each.ctypes.data) for each in arrays)
        )

    def encode_packed(self, messages):
        """Unpacked again, with the bits that fill the last byte."""
        sent = np.full((len(messages), -(-self.n // 8)), 0xFF, np.uint8)
        for message, word in zip(~np.packbits(1 - messages.astype(np.uint8), axis=1), sent, strict=True):
            self._call("encode_packed", message, word)
        return np.unpackbits(sent, axis=1)

    def decode_packed(self, llrs, max_iterations=10**6, received=None):
        """The messages unpacked, and each frame's status, iterations and corrected bits."""
        suffix, kind = (f"_{llrs.dtype}", llrs.dtype) if llrs.dtype.kind == "i" else ("", np.float32)
        count, pointer = [] if received is None else [received], ctypes.c_void_p
        function = getattr(self._library, f"{self._name}_decode_{'received' if count else 'packed'}{suffix}")
        function.restype = _Result
        function.argtypes = [pointer, *[ctypes.c_size_t] * len(count), pointer, ctypes.c_int, pointer]
        packed, frames = np.full((len(llrs), -(-self.k // 8)), 0xFF, np.uint8), np.ascontiguousarray(llrs, kind)
        results = [
            function(frame.ctypes.data, *count, message.ctypes.data, max_iterations, self._work.ctypes.data)
            for frame, message in zip(frames, packed, strict=True)
        ]
        messages = np.unpackbits(packed, axis=1)
        assert not messages[:, self.k :].any()
        return messages[:, : self.k], *np.array([(each.status, each.iterations, each.corrected) for each in results]).T

    def encode(self, messages):
        sent = np.full((len(messages), self.n), 7, np.uint8)
        for message, word in zip(np.ascontiguousarray(messages, np.uint8), sent, strict=True):
            self._call("encode", message, word)
        return sent

    def decode(self, llrs):
        """The messages, and what each call returned. Integers go in as levels."""
        function, kind = (f"decode_{llrs.dtype}", llrs.dtype) if llrs.dtype.kind == "i" else ("decode", np.float32)
        messages, frames = np.full((len(llrs), self.k), 7, np.uint8), np.ascontiguousarray(llrs, kind)
        used = [
            self._call(function, frame, message, self._work) for frame, message in zip(frames, messages, strict=True)
        ]
        assert (self._work[-8:] == 0xA5).all()
        return messages, np.array(used)


def flash_bytes(folder, name="link"):
    silently(*CORTEX_M4, *STRICT, "-c", f"{name}.c", cwd=folder)
    text, data, zeroed = map(int, silently("arm-none-eabi-size", f"{name}.o", cwd=folder).splitlines()[1].split()[:3])
    assert data == zeroed == 0, "there are mutable globals"
    return text


class Emulated(NamedTuple):
    """What QEMU measured. The arrays have an entry for each frame."""

    instructions: np.ndarray  # of link_decode_packed, the costliest entry point
    statuses: np.ndarray
    iterations: np.ndarray
    most_instructions: int  # of any entry point
    ram: int  # the workspace and the deepest stack, of the encoder too
    flash: int


def hard_frames(length):
    """Noise, silence, saturated noise, and noise whose magnitudes fall or rise along the frame."""
    generator = np.random.default_rng(0)
    noise, ramp = generator.normal(0, 4, (4, length)), np.linspace(12, 0.5, length)
    signs = np.sign(noise)
    return np.array([*noise, np.zeros(length), 100 * noise[0], ramp * signs[1], ramp[::-1] * signs[2]])


def emulate(folder, llrs, limits=10**6):
    """Decode frames of LLRs with the export `link` on a Cortex-M4."""
    flash, limits = flash_bytes(folder), np.broadcast_to(limits, len(llrs)).astype("<i4")
    (folder / "frames.bin").write_bytes(np.c_[limits.view("<f4"), np.asarray(llrs, "<f4")].tobytes())
    levels = re.findall(r"link_decode_(int\d+)\(", (folder / "link.h").read_text())
    flags = [f"-DLEVELS={each}" for each in levels[-1:]]
    files = "-T", _BOARD / "board.ld", _BOARD / "board.c", "link.o"
    silently(*CORTEX_M4, *flags, "-I.", "-nostartfiles", *files, "-o", "board.elf", cwd=folder)
    subprocess.run([*QEMU, "-kernel", "board.elf"], cwd=folder, check=True, capture_output=True, timeout=600)
    records = np.fromfile(folder / "records.bin", "<u4").reshape(len(llrs), 5).astype(int)
    instructions, statuses, iterations, most, ram = records.T
    return Emulated(instructions, statuses, iterations, int(most.max()), int(ram.max()), flash)
