"""The settings that a broker's URL gives to both of its clients."""

import ssl

import pytest

from cladewright.errors import InputError
from cladewright_backend.broker import Broker, celery_app

URL = "rediss://:p%3Fss@broker.invalid:6380/2"


@pytest.mark.parametrize(
    ("query", "mode", "checks_name", "authority"),
    [
        ("", ssl.CERT_REQUIRED, True, None),
        ("?ssl_ca_certs=/our%20own/ca.pem", ssl.CERT_REQUIRED, True, "/our own/ca.pem"),
        ("?ssl_check_hostname=false", ssl.CERT_REQUIRED, False, None),
        ("?ssl_cert_reqs=none", ssl.CERT_NONE, False, None),
    ],
)
def test_tls_is_verified_unless_the_url_says_otherwise(query, mode, checks_name, authority):
    celery, wanted = celery_app(URL + query).connection_for_read(), (mode, checks_name, authority, "p?ss")
    names = ("ssl_cert_reqs", "ssl_check_hostname", "ssl_ca_certs")
    assert (*map(celery.ssl.get, names), celery.password) == wanted
    direct = Broker(URL + query)._redis.connection_pool.make_connection()
    assert (direct.cert_reqs, direct.check_hostname, direct.ca_certs, direct.password) == wanted


def test_a_misspelt_setting_does_not_turn_verification_off():
    with pytest.raises(InputError, match="ssl_cert_reqs must be"):
        celery_app(f"{URL}?ssl_cert_reqs=require")


@pytest.mark.parametrize(
    ("url", "mentions"),
    [
        ("redis://:secret@broker.invalid/0?socket_timout=10", "'socket_timout'"),
        ("redis://:secret@broker.invalid/0?socket_timeout=soon", "'socket_timeout'"),
        ("redis://:secret@broker.invalid/0?socket_timeout=0", "above 0"),
        ("redis://:secret@broker.invalid/0?ssl_cert_reqs=required", "'ssl_cert_reqs'"),
        ("redis://:secret@broker.invalid/0?protocol=7", "'protocol'"),
        ("redis://:secret@broker.invalid/0?connection_class=x", "'connection_class'"),
        ("redis://:secret@broker.invalid/0?retry=3", "'retry'"),
        ("redis://:secret@broker.invalid/lab", "must be a number"),
        ("redis://:secret@broker.invalid?db=-1", "must be a number"),
        ("redis://:secret/word@broker.invalid/0", "redis://HOST:PORT/0"),
        ("unix://:secret@", "unix:///PATH"),
        ("unix:///absent?virtual_host=3", "'virtual_host'"),
    ],
)
def test_a_url_that_cannot_work_is_refused_without_showing_its_password(url, mentions):
    with pytest.raises(InputError, match=mentions) as refusal:
        Broker(url)
    assert "secret" not in str(refusal.value)


def test_an_option_that_fails_only_in_use_is_given_as_the_reason(broker_url):
    broker = Broker(f"{broker_url}?encoding=runes&client_name=lab")
    broker.wake()
    assert "runes" in broker.problem()


def test_celery_is_given_the_same_address_and_options():
    celery = celery_app("redis://lab:a%3Bb@[::1]:6380/1?db=3&socket_timeout=10").connection_for_read()
    assert (celery.userid, celery.password, celery.hostname, celery.port) == ("lab", "a;b", "::1", 6380)
    assert (celery.virtual_host, celery.transport_options["socket_timeout"]) == ("3", 10)
