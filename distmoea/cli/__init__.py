"""The `distmoea` command: arguments and messages. Each command imports what it needs, so that `--help` is quick."""

import os
import signal
import sys

from distmoea.support.errors import InputError, StudyError
from distmoea.support.text import printable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main() -> None:
    from distmoea.cli.commands import app

    for each in (signal.SIGTERM, signal.SIGUSR1):  # schedulers end a job, and warn of its end, in these ways
        signal.signal(each, signal.default_int_handler)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="distmoea")
    except (InputError, StudyError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
