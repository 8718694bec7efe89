"""Exported C, compiled and called."""

import ctypes
import re
import shutil
import subprocess

import numpy as np
import pytest

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wshadow", "-Wdouble-promotion"]
CORTEX_M4 = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-Os"]


def needs(*tools):
    return pytest.mark.skipif(not all(map(shutil.which, tools)), reason=f"needs {' and '.join(tools)} on PATH")


def silently(*command, **options):
    """Its output; nothing may come on standard error."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    return done.stdout


def stated_bytes(folder, what):
    return int(re.search(rf"{what}\S* \| (\d+) \|", (folder / "README.md").read_text())[1])


class Compiled:
    """Its methods take and give arrays of frames."""

    def __init__(self, folder, name="link", compiler="gcc", optimisation="-O2"):
        silently(
            compiler, *STRICT, optimisation, "-shared", "-fPIC", f"{name}.c", "-lm", "-o", f"{name}.so", cwd=folder
        )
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


def cortex_m4_sizes(folder, name="link"):
    """Bytes of flash, and of RAM: the workspace and every function's stack frame, as if all were nested."""
    silently(*CORTEX_M4, *STRICT, "-fstack-usage", "-c", f"{name}.c", cwd=folder)
    text, data, zeroed = map(int, silently("arm-none-eabi-size", f"{name}.o", cwd=folder).splitlines()[1].split()[:3])
    assert data == zeroed == 0, "there are mutable globals"
    frames = re.findall(r"\t(\d+)\t", (folder / f"{name}.su").read_text())
    return text, stated_bytes(folder, "_workspace") + sum(map(int, frames))
