"""A short cut to evaluating helpers on the coordinator's own machine.

An actor call costs most of a millisecond, and a round of evaluations waits for all of its calls. So each helper
gets one call for a whole batch, within which it answers requests over a Unix socket.
"""

import os
import selectors
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Client, Connection
from typing import Any

import ray
from ray.exceptions import RayError

from distmoea.engine.batch import HelperLost
from distmoea.engine.calls import cause_of, sendable
from distmoea.engine.spreading import Post, answer, by_calls

PATIENCE = 1.0  # seconds between asking Ray about the helpers, should one die without its socket closing

_serving: list[Connection] = []


def _hang_up_in_child() -> None:
    """A process that the objective forks would keep a dead helper's socket open, and Ray's for minutes too."""
    for line in _serving:
        line.close()


os.register_at_fork(after_in_child=_hang_up_in_child)


def serve(package: bytes, path: str) -> None:
    """The helper's side. It returns when the coordinator hangs up, or at once if that is on another machine."""
    try:
        line = Client(path, "AF_UNIX")
    except OSError:
        return
    _serving[:] = [line]
    with line, suppress(EOFError, ConnectionError):
        while True:
            line.send_bytes(answer(package, line.recv_bytes()))


@contextmanager
def quickest_post(evaluators: list[Any], package: bytes) -> Iterator[Post]:
    """By sockets if every helper can be reached that way, else by actor calls."""
    with ExitStack() as stack:
        try:
            post: Post = _Switchboard(evaluators, package, stack).post
        except OSError:
            stack.close()
            post = by_calls(evaluators, package)
        yield post


class _Switchboard:
    def __init__(self, evaluators: list[Any], package: bytes, stack: ExitStack) -> None:
        self._lines: list[Connection] = []
        self._hang_up, self._selector = stack.close, stack.enter_context(selectors.DefaultSelector())
        scratch = ray.get_runtime_context().get_temp_dir()  # short enough for sockets, and cleared with a private Ray
        with tempfile.TemporaryDirectory(dir=scratch) as private, socket.socket(socket.AF_UNIX) as listener:
            listener.bind(path := f"{private}/s")
            listener.listen(len(evaluators))
            listener.settimeout(0.01)
            shared = sendable(package)
            self._calls = [helper.serve.remote(shared, path) for helper in evaluators]
            while len(self._lines) < len(evaluators):
                try:
                    accepted, _ = listener.accept()
                except TimeoutError:
                    if ray.wait(self._calls, timeout=0)[0]:
                        raise ConnectionError from None
                    continue
                accepted.setblocking(True)
                self._lines.append(stack.enter_context(Connection(accepted.detach())))
                self._selector.register(self._lines[-1], selectors.EVENT_READ)

    def post(self, requests: list[bytes]) -> list[bytes]:
        replies, sent = [b""] * len(requests), 0
        free, busy = list(self._lines), dict[Any, int]()
        try:
            while busy or sent < len(requests):
                while free and sent < len(requests):
                    free[-1].send_bytes(requests[sent])
                    busy[free.pop()], sent = sent, sent + 1
                for line in self._answering():
                    reply = line.recv_bytes()
                    replies[busy.pop(line)] = reply
                    free.append(line)
        except (EOFError, OSError):
            cause = self._cause()
            self._hang_up()  # so that no late reply is taken for another request's
            raise HelperLost(cause) from None
        return replies

    def _answering(self) -> list[Any]:
        while not (events := self._selector.select(PATIENCE)):
            if ray.wait(self._calls, timeout=0)[0]:
                raise EOFError
        return [key.fileobj for key, _ in events]

    def _cause(self) -> str:
        try:
            ray.get(ray.wait(self._calls, timeout=2 * PATIENCE)[0])
        except RayError as error:
            return cause_of(error)
        return "an evaluating actor hung up"
