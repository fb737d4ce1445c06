"""A real broker with TLS, mutual TLS, SASL and ACLs, and the credentials to reach it."""

import os
import subprocess
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import trustme
from cryptography.hazmat.primitives import serialization

from tests.support.broker import QUICK_START_JVM, LocalBroker, free_port, java_command

USER = "detector"
PASSWORD = "correct-horse-7f3a91"
KEY_PASSWORD = "battery-staple-c04e55"
_JAAS = "org.apache.kafka.common.security"
_IAM = "listener.name.iam.oauthbearer"
_PROTOCOLS = {"TLS": "SSL", "MTLS": "SSL", "SASL": "SASL_SSL", "IAM": "SASL_SSL"}


@dataclass(frozen=True)
class Identity:
    certificate: Path
    key: Path

    @property
    def properties(self) -> dict[str, object]:
        return {"ssl.certificate.location": self.certificate, "ssl.key.location": self.key}


class Authority:
    def __init__(self, directory: Path) -> None:
        directory.mkdir(parents=True)
        self._directory, self._ca = directory, trustme.CA()
        self.certificate = directory / "ca.crt"
        self._ca.cert_pem.write_to_path(self.certificate)

    def issue(self, name: str, password: str = "", until: datetime | None = None) -> Identity:
        """A certificate for the user or address `name`. Kafka reads a key only as PKCS #8."""
        issued = self._ca.issue_cert(name, common_name=name, not_after=until)
        key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None)
        encryption = (
            serialization.BestAvailableEncryption(password.encode())
            if password
            else serialization.NoEncryption()
        )
        identity = Identity(self._directory / f"{name}.crt", self._directory / f"{name}.key")
        identity.certificate.write_bytes(issued.cert_chain_pems[0].bytes())
        identity.key.write_bytes(
            key.private_bytes(
                serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption
            )
        )
        return identity


class _BrokerWithIam(LocalBroker):
    def launch(self) -> None:
        source = Path(__file__).with_name("IamValidator.java")
        *java, option, jars = java_command(QUICK_START_JVM)
        javac = ["-m", "jdk.compiler/com.sun.tools.javac.Main", "-d", self.directory / "classes"]
        subprocess.run([*java, *javac, "-proc:none", option, jars, source], check=True)
        super().launch()

    def _java(self) -> list[str]:
        *java, jars = super()._java()
        return [*java, f"{jars}{os.pathsep}{self.directory / 'classes'}"]


class Cluster:
    """Clients that present no identity may do anything: that is how the tests set things up."""

    def __init__(self, directory: Path) -> None:
        self.authority = Authority(directory / "authority")
        addresses = {name: f"127.0.0.1:{free_port()}" for name in _PROTOCOLS}
        self.tls, self.mtls, self.sasl, self.iam = addresses.values()
        self.iam_tokens = directory / "iam-tokens"
        """Each that the broker has admitted, a line at a time."""
        scram = f"=[name={USER},password={PASSWORD}]"
        self.broker = _BrokerWithIam(
            directory,
            self._settings(directory / "keystore.pem"),
            format_options=[f"--add-scram=SCRAM-SHA-{bits}{scram}" for bits in (256, 512)],
            jvm_options=[*QUICK_START_JVM, f"-Diam.tokens={self.iam_tokens}"],
        )
        for name, address in addresses.items():
            self.broker.settings["listeners"] += f",{name}://{address}"
            self.broker.settings["advertised.listeners"] += f",{name}://{address}"
            self.broker.settings["listener.security.protocol.map"] += f",{name}:{_PROTOCOLS[name]}"

    @property
    def trusting(self) -> dict[str, object]:
        return {"security.protocol": "ssl", "ssl.ca.location": self.authority.certificate}

    def as_user(self, mechanism: str = "SCRAM-SHA-512") -> dict[str, object]:
        return self.trusting | {
            "security.protocol": "sasl_ssl",
            "sasl.mechanism": mechanism,
            "sasl.username": USER,
            "sasl.password": PASSWORD,
        }

    def _settings(self, keystore: Path) -> dict[str, object]:
        own = self.authority.issue("127.0.0.1")
        keystore.write_text(own.key.read_text() + own.certificate.read_text())
        scram = f"{_JAAS}.scram.ScramLoginModule required;"
        plain = f'{_JAAS}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
        return {
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": keystore,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.authority.certificate,
            "ssl.principal.mapping.rules": "RULE:.*CN=([^,]+).*/$1/",
            "listener.name.mtls.ssl.client.auth": "required",
            "listener.name.sasl.sasl.enabled.mechanisms": "SCRAM-SHA-256,SCRAM-SHA-512,PLAIN",
            "listener.name.sasl.scram-sha-256.sasl.jaas.config": scram,
            "listener.name.sasl.scram-sha-512.sasl.jaas.config": scram,
            "listener.name.sasl.plain.sasl.jaas.config": plain,
            "listener.name.iam.sasl.enabled.mechanisms": "OAUTHBEARER",
            f"{_IAM}.sasl.jaas.config": f"{_JAAS}.oauthbearer.OAuthBearerLoginModule required;",
            f"{_IAM}.sasl.server.callback.handler.class": "IamValidator",
            # With any limit, a connection lasts only as long as its token.
            f"{_IAM}.connections.max.reauth.ms": 3_600_000,
        }


def variables(properties: dict[str, object]) -> dict[str, str]:
    """librdkafka properties as the worker's environment."""
    return {f"FQN_KAFKA_{k.upper().replace('.', '_')}": str(v) for k, v in properties.items()}
