"""Tokens for Amazon MSK's IAM access control, from AWS's own signer and its usual credentials."""

import logging
import threading
import time
from typing import Any

from fqn_worker.errors import FqnError
from fqn_worker.observe.logs import Throttle

_LAST_SECONDS = 2
"""A token with less time left is not handed to a client."""

log = logging.getLogger(__name__)


class NoToken(FqnError):
    pass


class IamTokens:
    """One token serves every client. Each asks again when four fifths of its token's time is up."""

    def __init__(self, region: str) -> None:
        try:
            from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
        except ImportError:
            raise FqnError(
                "msk_iam_region needs the `msk` extra: pip install '.[msk]' in the checkout"
            ) from None
        self._signer, self._region = MSKAuthTokenProvider, region
        self._token, self._renew_at, self._expires_at = "", 0.0, 0.0
        self._lock, self._throttle = threading.Lock(), Throttle(30)

    @property
    def config(self) -> dict[str, Any]:
        return {
            "security.protocol": "sasl_ssl",
            "sasl.mechanisms": "OAUTHBEARER",
            "oauth_cb": self._for_client,
        }

    def current(self) -> tuple[str, float]:
        """A token, and when it expires in epoch seconds. Raises NoToken."""
        with self._lock:
            if time.time() >= self._renew_at:
                try:
                    self._renew()
                except NoToken as failure:
                    if time.time() > self._expires_at - _LAST_SECONDS:
                        raise
                    self._warn(f"{failure}; the last one is still good")
            return self._token, self._expires_at

    def _renew(self) -> None:
        try:
            self._token, milliseconds = self._signer.generate_auth_token(self._region)
        except Exception as error:  # Each source of credentials has its own.
            # Where it finds no credentials, the signer trips over a None.
            why = "no AWS credentials were found" if isinstance(error, AttributeError) else error
            raise NoToken(
                f"cannot sign a token for MSK: {why}; give the worker an IAM role, or set "
                "AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            ) from None
        self._expires_at = milliseconds / 1000
        self._renew_at = (time.time() + self._expires_at) / 2

    def _for_client(self, _config: object) -> tuple[str, float]:
        """The client drops the exception, and asks again in 10 s."""
        try:
            return self.current()
        except NoToken as failure:
            self._warn(str(failure))
            raise

    def _warn(self, message: str) -> None:
        if self._throttle.allows(None):
            log.warning("%s", message)
