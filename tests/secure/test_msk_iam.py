"""IAM logins, with made-up credentials and a local broker in MSK's place. Nothing asks AWS."""

import base64
import hashlib
import hmac
import os
import sys
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from fqn_worker.errors import FqnError
from fqn_worker.kafka.msk_iam import IamTokens
from fqn_worker.settings import Settings
from tests.deploy import spike
from tests.secure import acls
from tests.support.commands import command

REGION, SECRET = "eu-west-1", "made-up-secret-5d1c07"
TOKEN_SECONDS = 30
"""A client may get a token that is half spent, renews it at 80% on a tick of a second, and logs in
again at 90%. With shorter lives it logs in twice in a second, and Kafka drops the connection."""
SHORT_TOKENS = (
    "import sys; from aws_msk_iam_sasl_signer import MSKAuthTokenProvider as signer;"
    f"signer.DEFAULT_TOKEN_EXPIRY_SECONDS = {TOKEN_SECONDS};"
    "from fqn_worker.cli import main; sys.exit(main())"
)


@pytest.fixture(autouse=True)
def credentials(monkeypatch, tmp_path):
    """A file that is the only source, and a function that writes it."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "BOTO_CONFIG", "AWS_SHARED_CREDENTIALS_FILE"):
        monkeypatch.setenv(name, str(tmp_path / name))

    def write(key):
        text = f"[default]\naws_access_key_id={key}\naws_secret_access_key={SECRET}\n"
        (tmp_path / "new").write_text(text if key else "")
        (tmp_path / "new").replace(tmp_path / "AWS_SHARED_CREDENTIALS_FILE")

    return write


@pytest.fixture
def flags(cluster):
    authority = f"ssl.ca.location={cluster.authority.certificate}"
    return "--brokers", cluster.iam, "--msk-iam-region", REGION, "-X", authority


def signed_query(token):
    """After checking it by Signature Version 4."""
    url = urlsplit(base64.urlsafe_b64decode(token + "==").decode())
    query = dict(parse_qsl(url.query))
    signature, scope = query.pop("X-Amz-Signature"), query["X-Amz-Credential"].split("/")[1:]
    del query["User-Agent"]
    assert scope[1:] == [REGION, "kafka-cluster", "aws4_request"]
    assert query["Action"] == "kafka-cluster:Connect"
    parts = ["GET", "/", urlencode(sorted(query.items())), f"host:{url.netloc}\n", "host"]
    request = hashlib.sha256("\n".join([*parts, hashlib.sha256().hexdigest()]).encode())
    text = ["AWS4-HMAC-SHA256", query["X-Amz-Date"], "/".join(scope), request.hexdigest()]
    key = f"AWS4{SECRET}".encode()
    for part in (*scope, "\n".join(text)):
        key = hmac.digest(key, part.encode(), "sha256")
    assert signature == key.hex()
    return query


def test_every_client_logs_in_and_renews_its_token(cluster, site, flags, credentials):
    credentials(site.group)
    acls.grant(site, site.group, acls.needed())
    spike.send(site, "first")
    verbose = ("--log-level", "debug", "-X", "debug=security,conf")
    small = ("--half-window", spike.HALF_WINDOW)
    worker = site.start(*flags, *verbose, *small, program=("-c", SHORT_TOKENS))
    spike.assert_found(site, "first")

    def admitted():
        tokens = set(cluster.iam_tokens.read_text().split("\n")[:-1])
        return [t for t in tokens if signed_query(t)["X-Amz-Credential"].startswith(site.group)]

    worker.wait_for_turns(2 * TOKEN_SECONDS)
    spike.send(site, "second")
    spike.assert_found(site, "first", "second")
    assert len(admitted()) >= 3
    assert worker.metric("fqn_rebalances_total") == 1
    assert worker.metric("fqn_transactions_total", outcome="aborted") == 0
    assert "It would work" in command(site, "check", *flags).stdout
    worker.stop()
    assert "Access denied" not in worker.log
    assert [secret for secret in (SECRET, *admitted()) if secret in worker.log] == []


@pytest.mark.parametrize(
    ("key", "said"),
    [(None, "no AWS credentials were found"), ("STRANGER", "allow it kafka-cluster:Connect")],
)
def test_a_start_that_cannot_log_in_says_why(site, flags, credentials, key, said):
    credentials(key)
    worker = site.start(*flags, "--connect-timeout", 0)
    assert worker.wait_exit() == 1
    assert said in worker.log.splitlines()[-1]


def test_a_token_is_shared_and_outlasts_a_failure_to_renew_it(credentials, monkeypatch, caplog):
    credentials("FIRST")
    tokens = IamTokens(REGION)
    token, expires = tokens.current()
    credentials(None)
    for seconds_left in (800, 100):
        monkeypatch.setattr("time.time", lambda left=seconds_left: expires - left)
        assert tokens.current() == (token, expires)
    assert caplog.text.count("the last one is still good") == 1
    monkeypatch.setattr("time.time", lambda: expires)
    with pytest.raises(FqnError, match="no AWS credentials"):
        tokens.current()
    credentials("SECOND")
    assert signed_query(tokens.current()[0])["X-Amz-Credential"].startswith("SECOND/")


def test_it_needs_its_extra_and_no_other_login(monkeypatch):
    with pytest.raises(ValueError, match=r"remove sasl\.mechanism"):
        Settings(brokers="b", msk_iam_region=REGION, kafka={"sasl.mechanism": "PLAIN"})
    monkeypatch.setitem(sys.modules, "aws_msk_iam_sasl_signer", None)
    with pytest.raises(FqnError, match="the `msk` extra"):
        IamTokens(REGION)
