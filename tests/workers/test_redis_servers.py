"""Redis as an operator hands it over: a URL, a limited user, and settings not of our choice."""

import json
import subprocess
import sys
import threading

import pytest
import redis
from kombu.exceptions import OperationalError

from benchmarks.service.redis_servers import LOOPBACK, Server
from benchmarks.service.stack import Stack, environment, free_port, wait_until
from tests.calls import compute, refusal, running, slow_request, small_request
from tests.processes import require
from workers.store import messages, names, server
from workers.store.address import read_url
from workers.store.broker import create_celery
from workers.store.scripts import Scripts

PASSWORD = "hunter2"


@pytest.fixture(scope="module")
def limited():
    with Stack(log_level="debug") as stack:
        rules = ["on", f">{PASSWORD}/@", "~curveband:*", "&curveband:*", "+@all", "-@dangerous"]
        stack.owner = Server(stack, "--user", "bands", *rules)
        address = f"{LOOPBACK}:{stack.owner.port}"
        stack.use_redis(f"redis://bands:{PASSWORD}%2F%40@{address}?db=3&socket_timeout=5")
        stack.start(slots=1)
        yield stack


def test_celerys_own_tools_show_the_jobs_and_not_the_password(limited):
    client, celery = limited.client, create_celery(limited.settings["redis_url"])
    url = running(client, slow_request())
    command = [sys.executable, "-m", "celery", "-A", "workers.worker.app", "inspect", "active"]
    shown = subprocess.check_output([*command, "--json"], env=environment(**limited.settings))
    [[task]] = json.loads(shown).values()
    assert task["args"] == [url.rpartition("/")[2]]
    client.delete(url)

    inspect = celery.control.inspect(timeout=30, limit=1)
    for facts in map(json.dumps, (inspect.conf(), inspect.stats(), inspect.report())):
        assert "global_keyprefix" in facts
        assert PASSWORD not in facts

    celery.control.enable_events(reply=True, timeout=30, limit=1)
    events = []
    with celery.connection_for_read() as connection:
        receiver = celery.events.Receiver(connection, handlers={"*": events.append})
        listener = threading.Thread(target=receiver.capture)
        listener.start()
        wait_until(lambda: events)
        job = compute(client, small_request())
        received = wait_until(lambda: [e for e in events if e["type"] == "task-received"])
        receiver.should_stop = True
        listener.join()
    assert job["id"] in received[0]["args"]


def test_a_user_limited_to_our_prefix_is_refused_nothing_that_matters(limited):
    assert compute(limited.client, small_request())["status"] == "succeeded"
    assert {entry["object"] for entry in limited.owner.redis.acl_log()} <= {"config|get", "info"}
    assert list(limited.owner.redis.info("keyspace")) == ["db3"]
    for process in (*limited.apis, *limited.workers):
        wait_until(lambda process=process: process.events("redis_settings_not_checked"))
        assert PASSWORD not in process.log.read_text()


@pytest.mark.parametrize("without_config", [[], ["--rename-command", "CONFIG", ""]])
def test_unsafe_settings_are_named(new_stack, caplog, without_config):
    unsafe = ["--appendonly", "no", "--maxmemory-policy", "allkeys-lru"]
    server.log_risks(Server(new_stack(), *unsafe, *without_config).redis)
    named = [r.details["setting"] for r in caplog.records if r.msg == "redis_setting_unsafe"]
    assert named == ["appendonly", "maxmemory-policy"]


def test_a_server_in_cluster_mode_is_refused(new_stack):
    node = Server(new_stack(), "--cluster-enabled", "yes", "--cluster-port", str(free_port()))
    assert "cluster mode" in refusal("worker", redis_url=node.url)


def test_a_malformed_url_is_one_line_without_the_password():
    line = refusal("api", redis_url=f"redis://:{PASSWORD}/x@{LOOPBACK}")
    assert "CURVEBAND_REDIS_URL" in line
    assert PASSWORD not in line


@pytest.mark.parametrize(
    "url",
    [
        "localhost",
        "redis://user:12#34@localhost",
        "redis://user:12?34@localhost",
        "redis://user:12/34@localhost",
        "redis://:[x@localhost",
        "redis://localhost?dbb=3",
        "rediss://localhost?ssl_cert_reqs=sometimes",
        "unix://",
        "redis+sentinel://localhost",
        "redis+sentinel://localhost,/name",
        "redis+sentinel://localhost:x/name",
    ],
)
def test_a_url_that_could_be_misread_is_refused(url):
    with pytest.raises(ValueError, match=r"^must be redis://"):
        read_url(url)


def test_over_tls_our_client_and_celery_both_check_the_certificate(new_stack):
    stack, port = new_stack(), free_port()
    certificate, key = str(stack.folder / "certificate"), str(stack.folder / "key")
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=t"
    names_it = ["-addext", f"subjectAltName=IP:{LOOPBACK}", "-out", certificate, "-keyout", key]
    require("openssl", "redis-server")
    subprocess.run([*make.split(), *names_it], check=True, capture_output=True)
    tls = ["--tls-port", str(port), "--tls-cert-file", certificate, "--tls-key-file", key]
    Server(stack, *tls, "--tls-auth-clients", "no")

    def send(url):
        with create_celery(url) as celery:
            messages.publish(celery, [messages.Message(1, ["id"])])
            celery.pool.force_close_all()

    url = f"rediss://{LOOPBACK}:{port}/1?ssl_cert_reqs=CERT_REQUIRED"
    trusting = f"{url}&ssl_ca_certs={certificate}"
    send(trusting)
    with Scripts(trusting).redis as ours:
        assert ours.llen(names.CELERY + messages.queue_name(0)) == 1
    with pytest.raises(redis.ConnectionError, match="certificate"):
        Scripts(url).redis.ping()
    with pytest.raises(OperationalError, match="certificate"):
        create_celery(url).connection_for_write().ensure_connection(max_retries=0)
