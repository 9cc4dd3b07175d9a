"""The way to a coordinator, and the one place that decides when to try again."""

import os
import random
import re
import threading
import time
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from gpeval._errors import AccessDenied, DeadlineExceeded, Error, InvalidRequest, Unavailable
from gpeval._messages import Message, message_type
from gpeval._problems import MESSAGE_LIMIT

FilePath = str | os.PathLike[str]

_Code = grpc.StatusCode
# How gRPC reports a connection that broke, depending on the moment.
_LOSSES = {_Code.UNAVAILABLE, _Code.CANCELLED, _Code.INTERNAL, _Code.UNKNOWN}
_ERRORS = {
    _Code.INVALID_ARGUMENT: InvalidRequest,
    _Code.RESOURCE_EXHAUSTED: InvalidRequest,
    _Code.UNAUTHENTICATED: AccessDenied,
    _Code.PERMISSION_DENIED: AccessDenied,
}
_CHANNEL_OPTIONS = {
    "grpc.max_receive_message_length": MESSAGE_LIMIT,
    "grpc.enable_http_proxy": 0,
    "grpc.use_local_subchannel_pool": 1,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 2000,
    "grpc.dns_min_time_between_resolutions_ms": 1000,
    "grpc.keepalive_time_ms": 10_000,
    "grpc.keepalive_timeout_ms": 10_000,
    "grpc.http2.max_pings_without_data": 0,
}
# A call that lasted this long had a working coordinator, unless it never connected.
_LONG_ATTEMPT = 5.0
# Not the global generator, which belongs to the user's seeded run.
_jitter = random.SystemRandom()


@dataclass(frozen=True)
class Tls:
    """Paths of PEM files. Without `ca`, the system's authorities are trusted; `cert` and `key` are for mutual TLS."""

    ca: FilePath | None = None
    cert: FilePath | None = None
    key: FilePath | None = None
    server_name: str | None = None

    @staticmethod
    def from_environment() -> "Tls | None":
        values = [os.environ.get(f"GPEVAL_TLS_{name}") or None for name in ("CA", "CERT", "KEY", "SERVER_NAME")]
        asked = os.environ.get("GPEVAL_TLS", "").lower() in {"1", "true", "yes", "on"}
        return Tls(*values) if asked or any(values) else None


@dataclass(frozen=True)
class Settings:
    """All that a client is, but for its token."""

    address: str
    token_file: FilePath | None
    tls: Tls | None
    timeout: float | None
    connect_timeout: float
    retry_for: float


def find_token(given: str | None, token_file: FilePath | None) -> str:
    path = token_file or os.environ.get("GPEVAL_CLIENT_TOKEN_FILE")
    if given is None and path:
        data = Path(path).read_bytes()
        given = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    token = (os.environ.get("GPEVAL_CLIENT_TOKEN", "") if given is None else given).strip()
    if not re.fullmatch("[!-~]{0,1024}", token):
        raise InvalidRequest("a token must be one word of at most 1,024 printable ASCII characters")
    return token


class Link:
    def __init__(self, settings: Settings, token: str) -> None:
        self._settings = settings
        self._metadata = [("authorization", f"Bearer {token}")] if token else []
        self._reached = False
        self._rpcs: dict[str, Any] = {}
        self._closed = threading.Event()
        tls = settings.tls
        options: dict[str, Any] = dict(_CHANNEL_OPTIONS)
        if tls is None:
            self._channel = grpc.insecure_channel(f"dns:///{settings.address}", list(options.items()))
            return
        if bool(tls.cert) != bool(tls.key):
            raise InvalidRequest("a TLS certificate and its key go together")
        if tls.server_name:
            options["grpc.ssl_target_name_override"] = tls.server_name
        pems = [Path(path).read_bytes() if path else None for path in (tls.ca, tls.key, tls.cert)]
        credentials = grpc.ssl_channel_credentials(*pems)
        self._channel = grpc.secure_channel(f"dns:///{settings.address}", credentials, list(options.items()))

    def close(self) -> None:
        self._closed.set()
        self._channel.close()

    def deadline(self) -> float | None:
        return None if self._settings.timeout is None else time.monotonic() + self._settings.timeout

    def call(self, method: str, payload: bytes, deadline: float | None, owner: Future[Any] | None = None) -> Message:
        """Sends until there is an answer. It is cancelled when `owner` is done."""
        lost_since = None
        pause = 0.05
        while not self._closed.is_set() and not (owner and owner.done()):
            started = time.monotonic()
            try:
                reply = self._attempt(method, payload, None if deadline is None else deadline - started, owner)
            except grpc.RpcError as failure:
                code, cause = failure.code(), failure.details()
            except (grpc.FutureCancelledError, ValueError):
                break  # by the owner, or by closing the channel
            else:
                self._reached = True
                return message_type(f"{method}Response").FromString(reply)
            if code == _Code.DEADLINE_EXCEEDED:
                raise DeadlineExceeded(f"not finished within {self._settings.timeout:g} s; is there a worker?")
            if code not in _LOSSES:
                raise _ERRORS.get(code, Error)(cause)
            now = time.monotonic()
            if lost_since is None or (now - started > _LONG_ATTEMPT and not re.search("connect to|DNS", cause)):
                lost_since = now
            self._check_patience(now - lost_since, cause)
            self._closed.wait(pause * _jitter.uniform(0.5, 1))
            pause = min(2 * pause, 1)
        raise CancelledError

    def _attempt(self, method: str, payload: bytes, timeout: float | None, owner: Future[Any] | None) -> Any:
        if method not in self._rpcs:
            self._rpcs[method] = self._channel.unary_unary(f"/gpeval.v1.EvaluatorService/{method}")
        rpc = self._rpcs[method]
        if owner is None:
            return rpc(payload, timeout=timeout, metadata=self._metadata)
        running = [rpc.future(payload, timeout=timeout, metadata=self._metadata)]
        owner.add_done_callback(lambda _: [call.cancel() for call in running])
        try:
            return running[0].result()
        finally:
            running.clear()

    def _check_patience(self, waited: float, cause: str) -> None:
        patience = self._settings.retry_for if self._reached else self._settings.connect_timeout
        if waited < patience:
            return
        hint = ""
        if not self._reached and re.search("handshake|closed|reset|parsing", cause, re.IGNORECASE):
            hint = (
                "; check the TLS certificates" if self._settings.tls else "; if it uses TLS, pass tls=gpeval.Tls(...)"
            )
        raise Unavailable(f"cannot reach a coordinator at {self._settings.address} after {patience:g} s: {cause}{hint}")
