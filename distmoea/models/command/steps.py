"""Running the steps of one evaluation, and telling a fault of the machine from a failure of the program."""

import errno
import os
import selectors
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from distmoea.models.model import EvaluationFailed
from distmoea.support.errors import NodeFault
from distmoea.support.text import ending

STDOUT, STDERR = "stdout.log", "stderr.log"
STEPS = "steps.log"  # a line for each step that has begun
POLL_SECONDS = 0.05
PROBE_BYTES = 8192


def run_step(words: list[str], title: str, work: Path, stdin: Path | None) -> int:
    """Returns its exit status. What it prints is added to the logs beside `work`.

    It prints into pipes, and this process writes the logs, because few programs notice that a write has failed.
    """
    scratch, began = work.parent, time.perf_counter()
    _note(scratch, f"{title}: ")
    with (
        open(stdin or os.devnull, "rb") as given,
        (scratch / STDOUT).open("ab", buffering=0) as out,
        (scratch / STDERR).open("ab", buffering=0) as err,
        _started(words, work, given) as process,
    ):
        was_full = _copy_output(process, out, err, work)
    if was_full:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(scratch))
    _note(scratch, f"{ending(process.returncode)} after {time.perf_counter() - began:.3g} s\n")
    (probe := scratch / "probe").write_bytes(bytes(PROBE_BYTES))  # a quota does not show as a full disk
    probe.unlink()
    return process.returncode


def _started(words: list[str], work: Path, stdin: BinaryIO) -> "subprocess.Popen[bytes]":
    try:
        environment = {**os.environ, "PWD": str(work)}
        return subprocess.Popen(
            words, cwd=work, env=environment, stdin=stdin, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
    except (FileNotFoundError, PermissionError) as error:
        if words[0].startswith("./") and not (work / words[0]).exists():
            raise EvaluationFailed(f"no earlier step has made the program {words[0]}") from None
        raise NodeFault(
            f"the program {words[0]!r} cannot be started ({error.strerror}); install it on every node"
        ) from None


def _copy_output(process: "subprocess.Popen[bytes]", out: BinaryIO, err: BinaryIO, work: Path) -> bool:
    """Until the process has ended, whatever it leaves running. Returns whether the disk was seen to be full."""
    was_full, checked = False, 0.0
    with selectors.DefaultSelector() as selector:
        for pipe, log in ((process.stdout, out), (process.stderr, err)):
            assert pipe is not None
            selector.register(pipe, selectors.EVENT_READ, log)
        last_reads = 32  # after it has ended; they empty a pipe, but do not follow a stray process for ever
        while last_reads:
            has_ended = process.poll() is not None
            ready = selector.select(0 if has_ended else POLL_SECONDS) if selector.get_map() else []
            for key, _ in ready:
                if data := os.read(key.fd, 1 << 16):
                    was_full |= not _written(key.data, data)
                else:
                    selector.unregister(key.fileobj)
            if not has_ended and not selector.get_map():
                with suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_SECONDS)
            if has_ended or time.monotonic() > checked + POLL_SECONDS:
                was_full, checked = was_full or _is_full(work), time.monotonic()
            last_reads = last_reads if not has_ended else last_reads - 1 if ready else 0
    return was_full


def _written(log: BinaryIO, data: bytes) -> bool:
    try:
        return log.write(data) == len(data)
    except OSError:
        return False


def _is_full(folder: Path) -> bool:
    with suppress(OSError):
        disk = os.statvfs(folder)
        return (disk.f_blocks > 0 and disk.f_bavail == 0) or (disk.f_files > 0 and disk.f_favail == 0)
    return False


def _note(scratch: Path, text: str) -> None:
    with (scratch / STEPS).open("a", errors="backslashreplace") as file:
        file.write(text)
