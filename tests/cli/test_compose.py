"""The Dockerfile and docker-compose.yml, with no Docker: read as text, and their commands run on this machine."""

import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tomllib
from contextlib import ExitStack, suppress
from ipaddress import ip_network
from pathlib import Path

import httpx
import pytest
import yaml

from cladewright_backend.settings import Settings
from tests.backend import harness
from tests.backend.harness import ALIGNMENT, wait_for
from tests.support import ROOT

COMPOSE = (ROOT / "docker-compose.yml").read_text()
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")
SECRETS = {"POSTGRES_PASSWORD": secrets.token_hex(16), "REDIS_PASSWORD": secrets.token_hex(16)}


def interpolated(text, given):
    """As Compose reads it with these variables. One that is required and not given is a KeyError."""
    return yaml.safe_load(VARIABLE.sub(lambda m: given[m[1]] if m[2] == "?" else given.get(m[1], m[3]) or '""', text))


def test_no_secret_has_a_default():
    assert COMPOSE.count("$") == len(VARIABLE.findall(COMPOSE))
    for name, mark, rest in VARIABLE.findall(COMPOSE):
        if re.search("PASSWORD|TOKEN", name):
            assert mark == "?" if "PASSWORD" in name else not rest
    for service in yaml.safe_load(COMPOSE)["services"].values():
        for name, value in service["environment"].items():
            assert not re.search("PASSWORD|TOKEN|AUTH|(DATABASE|BROKER)_URL", name) or VARIABLE.search(value)
            assert not name.startswith("CLADEWRIGHT_") or name[12:].lower() in Settings.model_fields


def test_the_services_start_in_order_are_watched_and_keep_their_data():
    compose = interpolated(COMPOSE, SECRETS)
    services = compose["services"]
    for name, service in services.items():
        assert ("healthcheck" in service and service["restart"] == "unless-stopped") == (name != "migrate")
        assert {volume.partition(":")[0] for volume in service.get("volumes", [])} <= compose["volumes"].keys()
        assert service.get("ports") == (["127.0.0.1:8000:8000"] if name == "api" else None)
    assert services["migrate"]["depends_on"] == {"postgres": {"condition": "service_healthy"}}
    for name in ("api", "worker"):
        assert services[name]["depends_on"]["migrate"] == {"condition": "service_completed_successfully"}
    assert services["postgres"]["volumes"] == ["database:/var/lib/postgresql/data"]
    assert not services["worker"].keys() & {"volumes", "container_name"}


def test_only_its_own_network_is_trusted_and_no_engine_gives_that_to_another_project():
    compose = interpolated(COMPOSE, SECRETS)
    (own,) = compose["networks"]["default"]["ipam"]["config"]
    assert compose["services"]["api"]["environment"]["CLADEWRIGHT_TRUSTED_PROXIES"] == own["subnet"]
    docker = [*(f"172.{second}.0.0/16" for second in range(17, 32)), "192.168.0.0/16"]
    podman = [f"10.{second}.0.0/16" for second in range(88, 256)]
    subnet = ip_network(own["subnet"])
    assert subnet.is_private
    assert not any(subnet.overlaps(ip_network(pool)) for pool in (*docker, *podman))


def test_the_image_has_all_that_the_build_reads_and_does_not_run_as_root():
    copied = {path for line in re.findall(r"^COPY (?!--)(.*) \S+$", DOCKERFILE, re.M) for path in line.split()}
    assert all((ROOT / path).exists() for path in copied)
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))
    built = re.search(r"^PACKAGES := (.*)", (ROOT / "Makefile").read_text(), re.M)[1].split()
    readme = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["readme"]
    assert copied >= {*built, readme, "pyproject.toml", "meson.build", "meson.options"}
    last_stage = DOCKERFILE.rpartition("\nFROM ")[2]
    user = re.findall(r"^USER (\d+)", last_stage, re.M)[-1]
    assert int(user) > 0
    assert f"--uid {user}" in last_stage


def test_the_very_commands_make_a_working_server(tmp_path):
    """Only the addresses are changed, to free ports of this machine alone."""
    if not (shutil.which("redis-server") and shutil.which("redis-cli")):
        pytest.skip("there is no Redis: put redis-server and redis-cli on PATH")
    ports = {usual: harness.free_port() for usual in ("5432", "6379", "8000")}
    text = re.sub(r"\b(5432|6379|8000)\b", lambda m: str(ports[m[1]]), COMPOSE)
    text = re.sub(r"(?<=@)(postgres|redis)\b|0\.0\.0\.0", "127.0.0.1", text)
    given = {**SECRETS, "CLADEWRIGHT_ADMIN_TOKEN": harness.TOKEN, "WORKER_PROCESSES": "1"}
    services = interpolated(text, given)["services"]
    path = os.pathsep.join(
        [str(Path(sys.executable).parent), str(harness.postgres_programs() / "bin"), os.environ["PATH"]]
    )

    def options(name):
        variables = {"PATH": path, "HOME": str(tmp_path), **services[name]["environment"]}
        return {"env": variables, "cwd": tmp_path, "stdout": subprocess.DEVNULL}

    def is_healthy(name):
        form, *check = services[name]["healthcheck"]["test"]
        command = ["sh", "-c", *check] if form == "CMD-SHELL" else check
        return subprocess.run(command, stderr=subprocess.DEVNULL, check=False, **options(name)).returncode == 0

    def answers():
        with suppress(httpx.TransportError):
            return api.get("/health").is_success

    with ExitStack() as stack, harness.Client(f"http://127.0.0.1:{ports['8000']}") as api:

        def start(name, *more):
            return stack.enter_context(
                harness.running([*services[name]["command"], *more], signal.SIGTERM, **options(name))
            )

        assert not any(map(is_healthy, ["postgres", "redis", "api"]))
        arguments = [*services["postgres"]["command"][1:], "-h", "127.0.0.1"]
        wanted = services["postgres"]["environment"]
        # What the image of Postgres makes of its three variables.
        with stack.enter_context(harness.postgres(*arguments, port=ports["5432"])).connect() as connection:
            connection.execute("CREATE USER {POSTGRES_USER} PASSWORD '{POSTGRES_PASSWORD}'".format(**wanted))
            connection.execute("CREATE DATABASE {POSTGRES_DB} OWNER {POSTGRES_USER}".format(**wanted))
        start("redis", "--bind", "127.0.0.1")
        wait_for(lambda: is_healthy("postgres") and is_healthy("redis"))
        assert start("migrate").wait() == 0
        assert not is_healthy("worker")
        running = [start("api"), start("worker")]
        wait_for(answers, pause=0.2)
        assert api.result(api.submit("infer", ALIGNMENT, model="JC", generations=2000))["splits"]
        assert is_healthy("api")
        assert is_healthy("worker")
        running[1].terminate()
        assert running[1].wait(30) == 0
        assert api.ask("GET", "/admin/status")["workers"] == []
        running[0].terminate()
        assert running[0].wait(30) == 0
    assert not list(tmp_path.iterdir())
