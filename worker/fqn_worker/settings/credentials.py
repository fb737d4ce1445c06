"""Notices when certificates and passwords are renewed in their files."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fqn_worker.errors import FqnError
from fqn_worker.settings.model import Settings

_LARGEST_FILE = 2**22

Contents = dict[str, bytes | None]
Version = tuple[Contents, dict[str, object]]
"""What is in the files that clients read themselves, and the credentials that they are given."""


class Credentials:
    """Of a configuration that changes under a running worker, only the credentials are taken."""

    def __init__(self, settings: Settings, config: str | None, load: Callable[[], Settings]):
        loaded = [*filter(None, [config]), *settings.password_files]
        self.settings, self._sources = settings, loaded + settings.tls_files
        # A pipe can be read only once.
        self._load = load if all(Path(path).is_file() for path in loaded) else lambda: settings
        self._accepted: Version = _read(settings.tls_files), settings.credentials
        self._unchanged = _read(self._sources)
        """The sources, when they were last found to give the accepted version."""

    def changed(self) -> bool:
        if (contents := _read(self._sources)) == self._unchanged:
            return False
        with suppress(FqnError):
            if self.reread()[1] == self._accepted:
                self._unchanged = contents
                return False
        return True

    def reread(self) -> tuple[Settings, Version]:
        """Raises FqnError."""
        settings = self.settings.with_credentials_of(self._load())
        return settings, (_read(settings.tls_files), settings.credentials)

    def accept(self, version: Version) -> None:
        self._accepted, self._unchanged = version, {}


def _read(paths: list[str]) -> Contents:
    contents: Contents = dict.fromkeys(paths)
    for path in paths:
        with suppress(OSError):
            if Path(path).is_file():  # Not a folder of authorities, nor a pipe.
                with Path(path).open("rb") as file:
                    contents[path] = file.read(_LARGEST_FILE)
    return contents
