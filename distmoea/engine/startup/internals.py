"""Everything that reaches into Ray's internals, each with its reason and with what happens if it is missing."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

_AGENT_PORTS = {
    "dashboard_agent": ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN"),
    "runtime_env_agent": ("RUNTIME_ENV_AGENT",),
}


def _find(module: str, name: str) -> Any:
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None


@contextmanager
def _replaced(module: str, name: str, value: Any) -> Iterator[bool]:
    """Yields whether Ray has that name."""
    if (before := _find(module, name)) is None:
        yield False
        return
    setattr(sys.modules[module], name, value)
    try:
        yield True
    finally:
        setattr(sys.modules[module], name, before)


@contextmanager
def loopback_only() -> Iterator[bool]:
    """Ray reads the variable for this at import, which may have been earlier. If False, only the variable holds."""
    with _replaced("ray._private.ray_constants", "ENABLE_RAY_CLUSTER", False) as found:
        yield found


@contextmanager
def no_uv_hook() -> Iterator[None]:
    """Under `uv run` each worker would build its own environment. Ray reads the variable for this at import too."""
    with _replaced("ray._private.ray_constants", "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False):
        yield


def reread_authentication() -> bool:
    """Ray reads its token, and whether to use one, once in a process. If False, what it has read stays in force."""
    with suppress(AttributeError, TypeError):
        _find("ray._raylet", "Config").initialize("")
        _find("ray._raylet", "AuthenticationTokenLoader").instance().reset_cache()
        return True
    return False


def log_folder() -> Path:
    """Of this node: the one folder whose files the dashboard serves. Ray's documented layout is the fallback."""
    import ray

    with suppress(AttributeError):
        return Path(_find("ray._private.worker", "_global_node").get_logs_dir_path())
    temporary = getattr(ray.get_runtime_context(), "get_temp_dir", lambda: "/tmp/ray")()
    return Path(temporary, "session_latest", "logs")


@contextmanager
def lean_node(watch: Callable[[int], None], runs_users_code: bool) -> Iterator[None]:
    """Start Ray without the parts that serve a lasting cluster, which take half the time of starting and stopping.

    `watch` gets the raylet's process group. Where a method is missing, that part of Ray starts as usual.
    """
    node = _find("ray._private.node", "Node")
    with ExitStack() as stack:
        if node is not None:
            stack.enter_context(_replaced("ray._private.node", "Node", _lean(node, watch, runs_users_code)))
        yield


def _without_agents(command: list[str], node: Any, agents: list[str]) -> list[str]:
    """The raylet waits for its agents' ports, and they take a second to start. An agent with nothing to serve reports
    -1, so that is done for it, and `cat` stands in for it. If the ports cannot be reported, the agents start."""
    try:
        for agent in agents:
            for port in _AGENT_PORTS[agent]:
                name = getattr(import_module("ray._raylet"), f"{port}_PORT_NAME")
                _find("ray._raylet", "persist_port")(node.get_session_dir_path(), node.node_id, name, -1)
    except (AttributeError, TypeError):
        return command
    flags = {f"--{agent}_command" for agent in agents}
    stand_in = "sh -c cat"  # it ends with the raylet, which holds its input open
    return [f"{flag}={stand_in}" if (flag := word.partition("=")[0]) in flags else word for word in command]


def _lean(node: Any, watch: Callable[[int], None], runs_users_code: bool) -> type:
    start_process = _find("ray._private.services", "start_ray_process")

    agents = ["dashboard_agent"] if runs_users_code else list(_AGENT_PORTS)

    def in_own_group(node: Any, command: list[str], *arguments: Any, **options: Any) -> Any:
        leader = [sys.executable, "-IS", "-c", "import os, sys; os.setpgrp(); os.execv(sys.argv[1], sys.argv[1:])"]
        started = start_process([*leader, *_without_agents(command, node, agents)], *arguments, **options)
        watch(started.process.pid)
        return started

    class Lean(node):
        def start_api_server(self, *_: Any, **__: Any) -> None:
            """This is also the process that reports usage and asks for cloud metadata."""

        def start_monitor(self, *_: Any, **__: Any) -> None:
            """The autoscaler."""

        def start_log_monitor(self, *arguments: Any, **options: Any) -> None:
            """It brings what workers print to the driver."""
            if runs_users_code:
                super().start_log_monitor(*arguments, **options)

        def start_raylet(self, *arguments: Any, **options: Any) -> None:
            """Its agents would linger for a minute after a killed driver, unless their group is killed."""
            with _replaced("ray._private.services", "start_ray_process", partial(in_own_group, self)):
                super().start_raylet(*arguments, **options)

        def kill_all_processes(self, *arguments: Any, **options: Any) -> None:
            """At once: workers hold nothing that needs saving."""
            for raylet in getattr(self, "all_processes", {}).get("raylet", []):
                with suppress(psutil.Error):
                    parent = psutil.Process(raylet.process.pid)
                    parent.suspend()  # so that it starts no more
                    for child in parent.children():
                        with suppress(psutil.Error):
                            child.kill()
            try:
                super().kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
            except TypeError:
                super().kill_all_processes(*arguments, **options)

    return Lean
