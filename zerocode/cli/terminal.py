"""What every command shares: results on standard output, the rest on standard error, one line for bad input."""

import gc
import logging
import signal
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import typer
from rich.console import Console

from zerocode.errors import InputError, InputWarning, WorkersLost

STARTED = time.monotonic() - 0.3  # the interpreter and the imports above came first
EXIT_FAILED, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 1, 2, 130
_OBJECTS_PER_COLLECTION = 50_000  # Python's own default is 700.


def console(stderr: bool = False) -> Console:
    """Return a console without markup, so that a user's text stays text. Only live displays fit the terminal."""
    fitted = stderr and sys.stderr.isatty()
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=None if fitted else 240)


def new_app(description: str) -> typer.Typer:
    """Return an empty command-line program."""
    settings = {"help_option_names": ["-h", "--help"]}
    return typer.Typer(
        help=description, add_completion=False, pretty_exceptions_enable=False, context_settings=settings
    )


def main_of(app: typer.Typer) -> NoReturn:
    """Run a program that has the process to itself.

    The libraries make millions of objects that live to the end. Searching them for garbage, as they are imported and
    again at the exit, would take a fifth of an instant design's time.
    """
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        run_app(app)
    finally:
        gc.freeze()


def run_app(app: typer.Typer, arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a program and exit. Bad input ends in one line, and SIGTERM acts as Ctrl-C does."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    logging.getLogger("zerocode").handlers = [handler]
    logging.getLogger("zerocode").propagate = False
    on_sigterm = signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        sys.exit(app(arguments, standalone_mode=False))
    except InputError as error:
        _refuse(str(error))
    except WorkersLost as error:
        _refuse(str(error), EXIT_FAILED)
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(EXIT_INTERRUPTED)
    except typer.TyperException as error:
        _refuse(f"{error.format_message().rstrip('.')}; see --help")
    finally:
        signal.signal(signal.SIGTERM, on_sigterm)


@contextmanager
def held_warnings() -> Iterator[None]:
    """Print the warnings about the input after the body, or not at all if it refuses the input."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield
    for message in dict.fromkeys(str(each.message) for each in caught if each.category is InputWarning):
        print("warning:", " ".join(message.splitlines()), file=sys.stderr)


def _refuse(message: str, status: int = EXIT_BAD_INPUT) -> NoReturn:
    print("error:", " ".join(message.splitlines()), file=sys.stderr)
    sys.exit(status)
