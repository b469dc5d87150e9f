"""A Ray of this process's own: on loopback only, with its own token, and in contact with nothing outside."""

import os
import secrets
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

from distmoea.engine.connection import connection, environment
from distmoea.kernels.cache import cache_root
from distmoea.support.errors import InputError

OBJECT_STORE_BYTES = 512 << 20  # results pass through it and do not stay
LONGEST_TEMP_DIR = 39  # Ray adds 64 bytes, and a socket's path has 103 on macOS

SETTINGS = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on every system: take 127.0.0.1 as the node's address, and listen there
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or under `uv run` each worker would build its own environment
    "RAY_AUTH_MODE": "token",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_max_direct_call_object_size": "1000000",  # an epoch's messages are quicker sent than stored
}


@contextmanager
def private_ray(cpus: int, gpus: bool) -> Iterator[None]:
    with ExitStack() as stack:
        scratch, watch = stack.enter_context(_cleaned_up())
        stack.callback(_forget_token)
        stack.enter_context(environment({**SETTINGS, "RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_ADDRESS": None}))
        import ray
        from ray._private import node, ray_constants

        if ray.is_initialized():
            raise InputError('this process is already connected to Ray; pass address="auto" to use that cluster')
        _forget_token()
        stack.enter_context(patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
        stack.enter_context(patch.object(node, "Node", _lean(node.Node, watch)))
        with environment(_private_home(scratch)):
            stack.enter_context(
                connection(
                    address="local",  # never a cluster that happens to be around
                    num_cpus=cpus,
                    num_gpus=None if gpus else 0,
                    resources={"TPU": 0},  # looking for TPUs asks a metadata address too
                    include_dashboard=False,
                    object_store_memory=OBJECT_STORE_BYTES,
                    _temp_dir=str(scratch),
                )
            )
        yield


@contextmanager
def _cleaned_up() -> Iterator[tuple[Path, Callable[[int], None]]]:
    """A scratch folder, and a way to name a process group. Both go at the end, even if this process is killed.

    Ray's daemons die with their driver, but the raylet's agents would linger for a minute.
    """
    parent = tempfile.gettempdir()
    folder = tempfile.mkdtemp(prefix="dm", dir=parent if len(parent) + 11 <= LONGEST_TEMP_DIR else "/tmp")
    script = """read -r group; end=$(head -n 2)
        [ -z "$group" ] || kill -s KILL -- "-$group"
        [ -n "$end" ] || sleep 1
        rm -rf -- "$0"
    """
    options: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "start_new_session": True, "bufsize": 0}
    with subprocess.Popen(["sh", "-c", script, folder], stdin=subprocess.PIPE, **options) as shell:
        pipe: Any = shell.stdin
        try:
            yield Path(folder), lambda group: pipe.write(b"%d\n" % group)
        finally:
            shell.communicate(b"\nend\n")


def _lean(node: Any, watch: Callable[[int], None]) -> type:
    """Ray's node without the parts that serve a lasting cluster, which take half the time of starting and stopping."""
    import psutil  # comes with Ray
    from ray._private import services

    start_process = services.start_ray_process

    def in_own_group(command: list[str], *arguments: Any, **options: Any) -> Any:
        leader = [sys.executable, "-IS", "-c", "import os, sys; os.setpgrp(); os.execv(sys.argv[1], sys.argv[1:])"]
        started = start_process([*leader, *command], *arguments, **options)
        watch(started.process.pid)
        return started

    class Lean(node):
        def start_api_server(self, **_: Any) -> None:
            """This is also the process that reports usage and asks for cloud metadata."""

        def start_monitor(self) -> None:
            """The autoscaler."""

        def start_raylet(self, *arguments: Any, **options: Any) -> None:
            with patch.object(services, "start_ray_process", in_own_group):
                super().start_raylet(*arguments, **options)

        def kill_all_processes(self, **_: Any) -> None:
            """At once: workers hold nothing that needs saving."""
            for raylet in self.all_processes.get("raylet", []):
                with suppress(psutil.Error):
                    parent = psutil.Process(raylet.process.pid)
                    parent.suspend()  # so that it starts no more
                    for child in parent.children():
                        with suppress(psutil.Error):
                            child.kill()
            super().kill_all_processes(check_alive=False, allow_graceful=False, wait=True)

    return Lean


def _private_home(scratch: Path) -> dict[str, str | None]:
    """A second guard: whatever part of Ray would ask for cloud metadata does not, if this file is in its home.

    Workers go back to the real home before they run any of the user's code.
    """
    (scratch / "ray_bootstrap_config.yaml").write_text("{}\n")
    cache = cache_root()
    return {
        "HOME": str(scratch),
        "DISTMOEA_REAL_HOME": os.path.expanduser("~"),
        "PYTHONUSERBASE": site.getuserbase(),
        "DISTMOEA_CACHE": str(cache.resolve()) if cache else None,
    }


def _forget_token() -> None:
    """Ray reads its token once in a process."""
    from ray._raylet import AuthenticationTokenLoader

    AuthenticationTokenLoader.instance().reset_cache()
