"""The broker's URL, which is read once, by redis-py's rules. Celery reads URLs by other rules, so it gets the parts."""

import ssl
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import parse_qs, quote, urlsplit

from redis.connection import Connection, SSLConnection, parse_url
from redis.exceptions import RedisError

from cladewright.errors import InputError

_TRANSPORT_OPTIONS = (
    "socket_timeout",
    "socket_connect_timeout",
    "socket_keepalive",
    "health_check_interval",
    "retry_on_timeout",
    "client_name",
)
"""Those that Celery has too. The others only tune redis-py's own client."""
_OBJECTS = ("connection_class", "credential_provider", "retry", "redis_connect_func", "socket_keepalive_options")
"""redis-py takes a text for these too, and fails only when it comes to use them."""
_VERIFICATION = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}


@dataclass(frozen=True, repr=False)
class BrokerUrl:
    options: dict[str, Any]
    """The arguments of redis-py's pool of connections."""

    @classmethod
    def parse(cls, url: str) -> Self:
        """No message quotes the URL, which may hold a password."""
        try:
            options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
        except ValueError as error:
            raise _unusable(str(error) if str(error).startswith("Invalid value for") else None) from None
        parts = urlsplit(url)
        if odd := next((name for name in parse_qs(parts.query) if name in _OBJECTS), None):
            raise _unusable(f"It cannot have this {odd!r}.")
        if parts.scheme == "unix" and "path" not in options:
            raise _unusable()
        if options.get("db", 0) < 0 or (parts.scheme != "unix" and parts.path.strip("/") and "db" not in options):
            raise _unusable("Its database must be a number, from 0.")
        # Our threads and Celery's consumer each need a connection of their own.
        options.pop("max_connections", None)
        if options.get("connection_class") is SSLConnection:
            _verify(options)
        _try_each(options)
        return cls(options)

    def celery_settings(self) -> dict[str, Any]:
        user, password = (quote(self.options.get(name, ""), safe="") for name in ("username", "password"))
        login, db = f"{user}:{password}@" if user or password else "", self.options.get("db", 0)
        if "path" in self.options:
            url = f"redis+socket://{login}{quote(self.options['path'])}?virtual_host={db}"
        else:
            host = self.options.get("host", "localhost")
            url = f"redis://{login}{f'[{host}]' if ':' in host else host}:{self.options.get('port', 6379)}/{db}"
        transport = {name: value for name, value in self.options.items() if name in _TRANSPORT_OPTIONS}
        tls = {name: value for name, value in self.options.items() if name.startswith("ssl_")}
        return {"broker_url": url, "broker_transport_options": transport, "broker_use_ssl": tls or False}


def _verify(options: dict[str, Any]) -> None:
    """Have TLS check the broker's certificate and name unless the URL says otherwise. By itself, Celery would not."""
    if (mode := options.get("ssl_cert_reqs", "required")) not in _VERIFICATION:
        raise InputError("In CLADEWRIGHT_BROKER_URL, ssl_cert_reqs must be required, optional or none.")
    options["ssl_cert_reqs"] = _VERIFICATION[mode]
    options["ssl_check_hostname"] = mode != "none" and options.get("ssl_check_hostname", True)


def _try_each(options: dict[str, Any]) -> None:
    """redis-py takes any name in a URL, and fails only when it makes a connection. Making one does not yet open it."""
    given = dict(options)
    kind = given.pop("connection_class", Connection)
    for name, value in given.items():
        if name.startswith("socket_") and name.endswith("_timeout") and not 0 < value < 1e9:
            raise _unusable(f"Its {name} must be a number of seconds above 0.")
        try:
            kind(**{name: value})
        except (TypeError, ValueError, AttributeError, RedisError):
            raise _unusable(f"It cannot have this {name!r}.") from None


def _unusable(reason: str | None = None) -> InputError:
    return InputError(
        f"CLADEWRIGHT_BROKER_URL is not the address of a Redis server.{f' {reason}' if reason else ''}",
        remedy="Write it as redis://HOST:PORT/0 or unix:///PATH.",
    )
