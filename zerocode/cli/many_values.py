"""Options that take several numbers after one flag."""

from typing import Any

from zerocode.cli.registries import RegistryCommand

_FLAGS = ("--ebn0", "--esn0", "--crossover", "--fer")


class ManyValuesCommand(RegistryCommand):
    """Reads `--ebn0 -1 0 1` as the option given three times."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        from zerocode.simulation.levels import is_level

        spread: list[str] = []
        flag = None
        for word in args:
            if flag and is_level(word):
                if spread[-1] == flag:
                    spread.pop()
                spread.append(f"{flag}={word}")
            else:
                name = word.partition("=")[0]
                flag = name if name in _FLAGS else None
                spread.append(word)
        return super().parse_args(ctx, spread)
