"""Pictures. Matplotlib is optional and slow to import, so only the modules in here do that."""

from importlib.util import find_spec
from pathlib import Path

from fqn_worker.errors import BadFlag, FqnError

_TYPES = (".png", ".svg", ".pdf")


def check_plot(path: Path) -> None:
    """Before the input is read, which may take minutes."""
    if path.suffix.lower() not in _TYPES:
        raise BadFlag(f"--plot {path}: the name must end in {', '.join(_TYPES)}")
    if not path.parent.is_dir():
        raise FqnError(f"--plot {path}: there is no folder {path.parent}")
    if find_spec("matplotlib") is None:
        raise FqnError("--plot needs the `plot` extra: pip install '.[plot]' in the checkout")
