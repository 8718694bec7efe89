"""A user's own channel: a Python file with the function `llrs(bits, ebn0_db, rate, generator)`.

A code file or a run may come from anyone, so the file that it names is never executed. Only a file that the command
or the call itself names is.
"""

import re
import shlex
from pathlib import Path

import numpy as np

from zerocode.channels.base import Batch, PlainChannel
from zerocode.channels.layout import Layout, Size
from zerocode.channels.modulations.base import Modulation
from zerocode.channels.noise import BLOCK, Stream
from zerocode.decoding.updates import LLR_LIMIT
from zerocode.errors import InputError
from zerocode.scripts import Script

_FUNCTION = "llrs"
_CHECKED_DB = 20.0  # At this Eb/N0, most LLRs of any channel have the right sign.
_WORK_PER_BIT = 60.0  # A function of a dozen NumPy operations costs about so many edge updates.


class ChannelFile(str):
    """The path of a user's channel. It has its `script` if the user named it, and None if it was only stored."""

    script: Script | None = None

    @classmethod
    def is_one(cls, channel: object) -> bool:
        """Return whether a value of the keyword `channel` names a file."""
        return isinstance(channel, str | Path) and str(channel).lower().endswith(".py")

    @classmethod
    def named(cls, path: str | Path) -> "ChannelFile":
        """Return the file that a user has named, with its source as it is now."""
        script = Script.read(str(Path(path).expanduser()))
        file = cls(Path(script.path).resolve())
        file.script = Script(str(file), script.source)
        return file


class UsersChannel(PlainChannel):
    """The channel in a user's file. The modulation only states how the function groups the bits into symbols."""

    name = title = "a Python file"
    takes_any_modulation = is_fading = is_users_code = True

    def __init__(self, modulation: Modulation, path: str, script: Script | None) -> None:
        super().__init__(modulation)
        self._path, self._script = path, script

    def describe(self) -> str:
        """The words go into pages and exports, so the file's name keeps only characters that are inert there."""
        return "the channel of " + re.sub(r"[^A-Za-z0-9 .+_-]", "_", Path(self._path).name)

    @property
    def layout(self) -> Layout:
        return Layout(self.modulation.reliabilities, order_matters=True, has_unknown_memory=True)

    @property
    def work_per_bit(self) -> float:
        return _WORK_PER_BIT

    def check(self, size: Size) -> None:
        if not self._named_script().defines(_FUNCTION):
            raise InputError(
                f"{self._path} defines no function llrs(bits, ebn0_db, rate, generator); envs/hf_two_path.py shows one"
            )
        batch = Batch((0,), np.arange(size.transmitted), size.transmitted, size.k, _CHECKED_DB)
        llrs = self.receive(batch, None).llrs
        if (llrs < 0).mean() > 3 * (llrs > 0).mean():
            raise InputError(f"{self._path}: most LLRs favour the wrong bit; return ln(P(0) / P(1)), positive for 0")

    def transmit(self, batch: Batch, bits: np.ndarray) -> np.ndarray:
        """Each block of frames has a generator of its own, so that the counts do not depend on the workers."""
        llrs = batch.buffer("user's LLRs", bits.shape[1])
        for start in range(0, len(bits), BLOCK):
            generator = np.random.default_rng((*batch.seed, Stream.NOISE, (batch.first_frame + start) // BLOCK, 1))
            block = bits[start : start + BLOCK].astype(np.int64)  # 1 - 2 * bits would wrap around in bytes
            answer = self._named_script().call(_FUNCTION, block, batch.ebn0_db, batch.size.rate, generator)
            llrs[start : start + BLOCK] = np.clip(self._checked(answer, block.shape), -LLR_LIMIT, LLR_LIMIT)
        return llrs

    def _checked(self, answer: object, shape: tuple[int, ...]) -> np.ndarray:
        if not isinstance(answer, np.ndarray):
            found = type(answer).__name__
        elif answer.shape != shape or answer.dtype.kind not in "if":
            found = f"{answer.dtype} of shape {answer.shape}"
        elif np.isnan(answer).any():
            raise InputError(f"{self._path}: llrs returned NaN; return 0 for a bit of which nothing is known")
        else:
            return answer
        raise InputError(f"{self._path}: llrs returned {found}; return an array of signed reals with the shape {shape}")

    def _named_script(self) -> Script:
        if self._script is None:
            raise InputError(
                "this would execute the Python file of a stored channel; "
                f"if you trust it, add --channel {shlex.quote(self._path)}"
            )
        return self._script
