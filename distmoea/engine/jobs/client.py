"""A cluster's job server, over HTTP.

Ray's own client has no timeouts, and lets RAY_ADDRESS override the address that it is given.
"""

import hashlib
import os
import re
import time
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import requests

from distmoea.engine.startup.joining import CONNECT_SECONDS, TOKEN_ADVICE
from distmoea.support.errors import InputError

ANSWER_SECONDS = 10
TRANSFER_SECONDS = 120
ENDED = ("SUCCEEDED", "FAILED", "STOPPED")


class Unreachable(InputError):
    pass


class Cluster:
    def __init__(self, address: str) -> None:
        self.address = (address if "://" in address else f"http://{address}").rstrip("/")
        try:
            parts = urlsplit(self.address)
            is_valid = parts.scheme in ("http", "https") and parts.hostname and not parts.username and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid or "?" in address:
            raise InputError(
                "--address: expected the dashboard's, as in http://HEAD:8265; a token goes in RAY_AUTH_TOKEN"
            )
        self._token, self._session = _find_token(), requests.Session()
        self._session.auth = self._sign

    def _sign(self, request: Any) -> Any:
        if self._token:
            request.headers["Authorization"] = f"Bearer {self._token}"
        return request

    def _ask(self, method: str, path: str, seconds: float | None = None, **options: Any) -> requests.Response:
        try:
            answer = self._session.request(
                method,
                self.address + path,
                timeout=(CONNECT_SECONDS, seconds or ANSWER_SECONDS),
                allow_redirects=False,
                **options,
            )
        except requests.RequestException as error:
            cause = "no answer in time" if isinstance(error, requests.Timeout) else "no HTTP connection"
            raise Unreachable(
                f"{self.address}: cannot be reached ({cause}); check that the head is up, and that this is its "
                "dashboard's address, usually port 8265"
            ) from None
        if answer.status_code in (401, 403):
            cause = "refused the token" if self._token else "wants a token, and none is set"
            raise InputError(f"{self.address}: the cluster {cause}; {TOKEN_ADVICE}")
        return answer

    def _json(self, method: str, path: str, **options: Any) -> Any:
        answer = self._ask(method, path, **options)
        with suppress(ValueError):
            if answer.ok:
                return answer.json()
        detail = " ".join(answer.text.split())[-200:].replace(self._token or "\0", "***")
        kind = Unreachable if answer.status_code >= 500 else InputError
        raise kind(
            f"{self.address}: is not answering as a Ray job server ({answer.status_code}: {detail}); check the address"
        )

    def check(self) -> None:
        about = self._json("GET", "/api/version")
        theirs = about.get("ray_version") if isinstance(about, dict) else None
        if theirs != version("ray"):
            raise InputError(
                f"{self.address}: runs Ray {theirs}, but this machine has {version('ray')}; install the same on both"
            )

    def upload(self, archive: bytes) -> str:
        """Returns the URI for a job's working directory."""
        name = f"_ray_pkg_{hashlib.sha256(archive).hexdigest()[:16]}.zip"
        answer = self._ask("PUT", f"/api/packages/gcs/{name}", TRANSFER_SECONDS, data=archive)
        if not answer.ok:
            raise InputError(
                f"{self.address}: refused the upload of {len(archive) / 2**20:.1f} MiB ({answer.status_code} "
                f"{answer.reason}); send less, or raise the limit of any proxy in between"
            )
        return f"gcs://{name}"

    def submit(self, job: str, command: str, runtime_env: dict[str, Any], metadata: dict[str, str]) -> None:
        request = {"submission_id": job, "entrypoint": command, "runtime_env": runtime_env, "metadata": metadata}
        self._json("POST", "/api/jobs/", seconds=60, json=request)

    def jobs(self) -> list[dict[str, Any]]:
        return self._json("GET", "/api/jobs/")

    def job(self, job: str) -> dict[str, Any]:
        path = f"/api/jobs/{quote(job, safe='')}"
        if not re.fullmatch(r"[\w-]+", job) or self._ask("GET", path).status_code == 404:
            raise InputError(
                f"{self.address}: has no job {job!r}. Check the id; if the head was restarted, submit again, "
                "and the study goes on from the results at home"
            )
        return self._json("GET", path)

    def log(self, job: str) -> str:
        return self._json("GET", f"/api/jobs/{job}/logs")["logs"]

    def stop(self, job: str) -> str:
        """Returns the job's status once it has ended."""
        if self.job(job)["status"] not in ENDED:
            self._json("POST", f"/api/jobs/{job}/stop")
        return self.wait(job, 30)["status"]

    def wait(self, job: str, seconds: float) -> dict[str, Any]:
        deadline = time.monotonic() + seconds
        while (about := self.job(job))["status"] not in ENDED and time.monotonic() < deadline:
            time.sleep(0.2)
        return about

    def download(self, about: dict[str, Any], name: str) -> bytes | None:
        """A file from the outbox of the job that `about` describes; None if it is not there."""
        if not about.get("driver_node_id"):
            return None
        query = {
            "node_id": about["driver_node_id"],
            "filename": f"distmoea/{about['submission_id']}/{name}",
            "lines": -1,
        }
        answer = self._ask("GET", "/api/v0/logs/file", params={**query, "timeout": TRANSFER_SECONDS})
        if answer.ok:
            return answer.content
        if answer.status_code == 404 or re.search(
            r"(?i)file is not found|could not find (a )?log|not in /", answer.text
        ):
            return None  # Ray answers 500 for a missing file too, and only the text tells
        raise Unreachable(
            f"{self.address}: could not send the job's files ({answer.status_code} {answer.reason}); try again later"
        )


def _find_token() -> str | None:
    """Where Ray looks for it, in Ray's order."""
    if os.environ.get("RAY_AUTH_MODE", "").casefold() == "disabled":
        return None
    token, named = os.environ.get("RAY_AUTH_TOKEN"), os.environ.get("RAY_AUTH_TOKEN_PATH")
    if not token:
        try:
            token = Path(named or os.path.expanduser("~/.ray/auth_token")).read_text(errors="replace")
        except OSError as error:
            if named:
                raise InputError(
                    f"RAY_AUTH_TOKEN_PATH: {named} cannot be read ({error.strerror}); correct it"
                ) from None
            return None
    if not re.fullmatch(r"[!-~]*", token.strip()):
        raise InputError("the token has spaces or other characters that no token has; copy it again")
    return token.strip() or None
