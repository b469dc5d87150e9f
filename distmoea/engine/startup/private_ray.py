"""A Ray of this process's own: on loopback only, with its own token, and in contact with nothing outside."""

import os
import secrets
import site
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from distmoea.engine.startup import internals
from distmoea.engine.startup.connection import connection
from distmoea.kernels.jit.cache_folder import cache_root
from distmoea.support.environment import environment
from distmoea.support.errors import InputError
from distmoea.support.places import REAL_HOME

OBJECT_STORE_BYTES = 512 << 20  # results pass through it and do not stay
LONGEST_TEMP_DIR = 39  # Ray adds 64 bytes, and a socket's path has 103 on macOS

QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/"}
SETTINGS = {
    **QUIET,
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on every system: take 127.0.0.1 as the node's address, and listen there
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or under `uv run` each worker would build its own environment
    "RAY_AUTH_MODE": "token",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_idle_worker_killing_time_threshold_ms": "60000",  # a worker takes a second to start again
    "RAY_enable_metrics_collection": "0",
    "RAY_max_direct_call_object_size": "1000000",  # an epoch's messages are quicker sent than stored
}


@contextmanager
def private_ray(cpus: int, gpus: bool, runs_users_code: bool = True) -> Iterator[None]:
    was_imported = "ray" in sys.modules  # if so, it has read some of the settings already
    if was_imported and sys.modules["ray"].is_initialized():
        raise InputError('this process is already connected to Ray; pass address="auto" to use that cluster')
    with ExitStack() as stack:
        scratch, watch = stack.enter_context(_cleaned_up())
        stack.callback(internals.reread_authentication)
        stack.enter_context(environment({**SETTINGS, "RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_ADDRESS": None}))
        import ray

        assured = [internals.reread_authentication(), stack.enter_context(internals.loopback_only())]
        if was_imported and not all(assured):
            raise InputError(
                f"Ray {ray.__version__} was imported before this call, so it cannot be held to loopback and a token "
                "of its own. Use --serial (serial=True), or a process that has not imported Ray"
            )
        stack.enter_context(internals.lean_node(watch, runs_users_code))
        with environment(private_home(scratch)):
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
        if any(node["NodeManagerAddress"] not in ("127.0.0.1", "::1") for node in ray.nodes()):
            raise InputError(f"Ray {ray.__version__} does not keep to loopback as asked. Use --serial (serial=True)")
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


def private_home(scratch: Path) -> dict[str, str | None]:
    """No part of Ray asks for cloud metadata if this file is in its home.

    Workers go back to the real home before they run any of the user's code.
    """
    (scratch / "ray_bootstrap_config.yaml").write_text("{}\n")
    cache = cache_root()
    return {
        "HOME": str(scratch),
        REAL_HOME: os.path.expanduser("~"),
        "PYTHONUSERBASE": site.getuserbase(),
        "DISTMOEA_CACHE": str(cache.resolve()) if cache else None,
    }
