"""`run --address`: driving a cluster that is already there."""

import os
import shutil
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distmoea.engine.startup import internals
from distmoea.engine.startup.connection import connection
from distmoea.engine.startup.shipping import upload_for
from distmoea.experiment.plan import Experiment
from distmoea.support.environment import environment
from distmoea.support.errors import InputError
from distmoea.support.places import SHIPPED

CONNECT_SECONDS = 5
TOKEN_ADVICE = "set RAY_AUTH_TOKEN to the cluster's token, or RAY_AUTH_MODE=disabled if it has none"


@contextmanager
def joined(address: str, experiment: Experiment) -> Iterator[None]:
    """With `auto`, a connection that this process already has is used as it is, and nothing is shipped."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        if address != "auto":
            raise InputError('this process is already connected to Ray; pass address="auto" to use that cluster')
        yield
        return
    if address != "auto":
        _check_reachable(address)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        for name, content in upload_for(experiment).items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Path):
                shutil.copy(content, Path(folder, name))
            else:
                Path(folder, name).write_bytes(content)
        stack.enter_context(
            environment({"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", "RAY_RUNTIME_ENV_IGNORE_GITIGNORE": "1"})
        )
        if os.environ.get("RAY_AUTH_TOKEN") and "RAY_AUTH_MODE" not in os.environ:  # or an older Ray ignores it
            stack.callback(internals.reread_authentication)
            stack.enter_context(environment({"RAY_AUTH_MODE": "token"}))
            internals.reread_authentication()
        try:
            stack.enter_context(
                connection(address=address, runtime_env={"working_dir": folder, "env_vars": {SHIPPED: "."}})
            )
        except Exception as error:
            cause = " ".join(str(error).split())
            if "auth" in f"{type(error).__name__} {cause}".casefold():
                raise InputError(f"{address}: the cluster refused this client; {TOKEN_ADVICE}") from None
            raise InputError(
                f"{address}: cannot join the cluster ({cause[:400]}). Run this on one of its nodes, with the same "
                "versions of Ray and Python, or use `distmoea submit`"
            ) from None
        yield


def _check_reachable(address: str) -> None:
    """Ray would try an unreachable address for minutes."""
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(
            f"--address: expected HEAD:6379 or auto, got {address!r}; an http:// address is for `distmoea submit`"
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"{address}: no cluster answers there ({error}); check the address and that the head is up"
        ) from None
