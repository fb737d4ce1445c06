"""Each mistake in TLS or SASL ends the worker with one line that names it."""

import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from confluent_kafka import KafkaError

from fqn_worker.kafka import diagnosis
from tests.secure.cluster import KEY_PASSWORD, PASSWORD, Authority, variables

WRONG = "not-the-password-52be"


@pytest.fixture
def refusal(site):
    """The only line of a worker that must not start, though told to wait as the chart tells it."""

    def run(address, properties, patience=0):
        flags = ["--brokers", address, "--connect-timeout", patience]
        worker = site.start(*flags, environment=variables(properties))
        assert worker.wait_exit() == 1
        (line,) = (line for line in worker.log.splitlines() if "serving metrics" not in line)
        assert not any(secret in line for secret in (WRONG, PASSWORD, KEY_PASSWORD))
        return line

    return run


@pytest.fixture
def stranger(tmp_path):
    return Authority(tmp_path / "stranger")


@pytest.mark.parametrize("mechanism", ["SCRAM-SHA-512", "PLAIN"])
def test_a_wrong_password(cluster, refusal, mechanism):
    line = refusal(cluster.sasl, cluster.as_user(mechanism) | {"sasl.password": WRONG})
    assert f"{cluster.sasl} refused the SASL user name or password" in line


def test_a_mechanism_that_the_broker_lacks(cluster, refusal):
    token = {
        "enable.sasl.oauthbearer.unsecure.jwt": "true",
        "sasl.oauthbearer.config": "principal=x",
    }
    line = refusal(cluster.sasl, cluster.as_user("OAUTHBEARER") | token)
    assert "does not offer this SASL mechanism" in line
    assert "SCRAM-SHA-512" in line


def test_oauthbearer_with_nothing_that_supplies_a_token(cluster, refusal):
    line = refusal(cluster.sasl, cluster.as_user("OAUTHBEARER"))
    assert "nothing supplies a token: set sasl.oauthbearer.method=oidc" in line


@pytest.mark.parametrize(
    ("status", "body", "patience", "said"),
    [
        (503, "Service Unavailable", 3, "cannot get a token from sasl.oauthbearer.token.endpoint"),
        (401, '{"error": "invalid_client"}', 0, "the token endpoint refused the worker"),
    ],
)
def test_a_token_endpoint_that_gives_no_token(cluster, refusal, status, body, patience, said):
    class Endpoint(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Endpoint) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        oidc = {
            "sasl.oauthbearer.method": "oidc",
            "sasl.oauthbearer.token.endpoint.url": f"http://127.0.0.1:{server.server_port}/token",
            "sasl.oauthbearer.client.id": "worker",
            "sasl.oauthbearer.client.secret": WRONG,
        }
        line = refusal(cluster.sasl, cluster.as_user("OAUTHBEARER") | oidc, patience)
        server.shutdown()
    assert said in line
    assert "password" not in line


def test_no_mechanism(cluster, refusal):
    properties = cluster.as_user()
    del properties["sasl.mechanism"]
    assert "set sasl.mechanism to" in refusal(cluster.sasl, properties)


def test_sasl_to_a_listener_without_it(cluster, refusal):
    assert f"{cluster.tls} does not use SASL" in refusal(cluster.tls, cluster.as_user())


def test_plain_text_to_a_tls_listener(cluster, refusal):
    assert "needs TLS or SASL, set security.protocol" in refusal(cluster.tls, {}, patience=1)


def test_a_broker_signed_by_another_authority(cluster, refusal, stranger):
    line = refusal(cluster.tls, cluster.trusting | {"ssl.ca.location": stranger.certificate})
    assert f"the TLS certificate of {cluster.tls} is not trusted" in line


def test_a_broker_under_a_name_that_its_certificate_lacks(cluster, refusal):
    line = refusal(cluster.tls.replace("127.0.0.1", "localhost"), cluster.trusting)
    assert "is not trusted" in line
    assert "names this host" in line


@pytest.mark.parametrize("certificate", ["none", "foreign", "expired"])
def test_a_worker_whose_certificate_the_broker_refuses(cluster, refusal, stranger, certificate):
    own = {
        "none": {},
        "foreign": stranger.issue("foreign").properties,
        "expired": cluster.authority.issue(
            "old", until=datetime(2020, 1, 1, tzinfo=UTC)
        ).properties,
    }[certificate]
    line = refusal(cluster.mtls, cluster.trusting | own)
    assert f"{cluster.mtls} refused the worker's TLS certificate" in line


def test_a_wrong_key_password(cluster, refusal):
    own = cluster.authority.issue("locked", KEY_PASSWORD).properties | {"ssl.key.password": WRONG}
    assert "the right ssl.key.password" in refusal(cluster.mtls, cluster.trusting | own)


def test_a_missing_authority_file(cluster, refusal, tmp_path):
    line = refusal(cluster.tls, cluster.trusting | {"ssl.ca.location": tmp_path / "absent.pem"})
    assert "ssl.ca.location must be a readable PEM file" in line


def test_a_broker_that_goes_down_during_sasl_is_unreachable_and_no_refusal():
    said = (
        "SASL authentication error: SaslAuthenticateRequest failed: Local: Broker transport failure"
    )
    errors = {KafkaError._AUTHENTICATION: KafkaError(KafkaError._AUTHENTICATION, said)}
    assert diagnosis.refusal(errors, "kafka:9093") is None
    assert said in str(diagnosis.unreachable(errors, "kafka:9093", 10, {}))


def test_a_token_endpoint_that_stays_down_is_no_refusal():
    """The client says this once it has used up its retries."""
    said = "Failed to acquire SASL OAUTHBEARER token: Service Unavailable"
    errors = {KafkaError._AUTHENTICATION: KafkaError(KafkaError._AUTHENTICATION, said)}
    assert diagnosis.refusal(errors, "kafka:9093") is None
    failure = str(diagnosis.unreachable(errors, "kafka:9093", 60, {}))
    assert failure.startswith("cannot get a token from")
    assert failure.endswith(said)
