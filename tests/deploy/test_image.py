"""The Dockerfile, as far as it can be checked without an engine."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from importlib.metadata import distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from fqn_worker.settings import Settings
from fqn_worker.version import VERSION
from tests.deploy.chart import ROOT, render
from tests.support import tools

DOCKERFILE = ROOT / "deploy/Dockerfile"
LOCK = ROOT / "deploy/requirements.txt"
NOT_FOR_A_WORKER = {"parquet", "xlsx", "plot", "bench", "dev"}
"""Extras."""
PREFIX = "/opt/fqn-worker"
# Nothing can be installed into a running pod, so the image must hold each format's extra.
EVERY_FORMAT = """
from fqn_worker.decode import make_decoder
from fqn_worker.settings import InputSettings
from fqn_worker.settings.formats import EXTRA_FORMATS, REGISTRY_FORMATS
from fqn_worker.decode.formats.protobuf.protoc import compile_text
for name in EXTRA_FORMATS:
    url = "http://127.0.0.1:1" if name in REGISTRY_FORMATS else None
    make_decoder(InputSettings(format=name, schema_registry_url=url))
compile_text(b"message M {}", [])
from fqn_worker.kafka.msk_iam import IamTokens
IamTokens("eu-west-1")
"""


def stages() -> list[list[tuple[str, str]]]:
    """Each stage's instructions, as keyword and the rest."""
    text = re.sub(r"^#.*\n|\\\n", "", DOCKERFILE.read_text(), flags=re.MULTILINE)
    return [
        re.findall(r"^([A-Z]+) (.*)", s, re.MULTILINE) for s in re.split(r"(?m)^FROM ", text)[1:]
    ]


def build_context() -> Iterator[Path]:
    """The files that .dockerignore lets through. It lists what to keep, then names to drop."""
    rules = [line for line in (ROOT / ".dockerignore").read_text().split("\n") if line.strip("# ")]
    kept = [ROOT / rule[1:] for rule in rules if rule.startswith("!")]
    dropped = [rule.removeprefix("**/") for rule in rules if rule.startswith("**/")]
    assert "*" in rules
    for path in (file for top in kept for file in (top, *top.rglob("*")) if file.is_file()):
        relative = path.relative_to(ROOT)
        if not any(Path(part).match(name) for part in relative.parts for name in dropped):
            yield relative


def locked() -> list[tuple[str, str]]:
    """Each package's name and version. Every entry must be a pin with hashes, and nothing else."""
    text = re.sub(r"^#.*\n|\\\n", "", LOCK.read_text(), flags=re.MULTILINE)
    entry = re.compile(r"([\w.-]+)==([\w.]+)(?: ; [\w .'<>=!]+?)?(?: +--hash=sha256:\w{64})+")
    assert [line for line in text.splitlines() if not entry.fullmatch(line)] == []
    return entry.findall(text)


def test_the_lock_file_covers_the_projects_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = project["project"]["optional-dependencies"]
    in_image = re.search(r"^IMAGE_EXTRAS := (.*)", (ROOT / "Makefile").read_text(), re.M)[1].split()
    assert set(in_image) == extras.keys() - NOT_FOR_A_WORKER
    wanted = [*project["build-system"]["requires"], *project["project"]["dependencies"]]
    wanted += [text for extra in in_image for text in extras[extra]]
    pins = locked()
    for requirement in map(Requirement, wanted):
        versions = [v for name, v in pins if name == canonicalize_name(requirement.name)]
        assert versions, f"{requirement} is not pinned: run `make lock`"
        assert all(v in requirement.specifier for v in versions), f"{requirement}: run `make lock`"


def test_hadolint_has_no_remark():
    command = [tools.or_skip(tools.hadolint), "--failure-threshold=style", DOCKERFILE]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")


@pytest.mark.deploy_tools
def test_the_image_is_what_the_chart_expects():
    final = dict(stages()[-1])
    security = render().pod["securityContext"]
    assert final["USER"] == f"{security['runAsUser']}:{security['runAsGroup']}"
    assert final["ENTRYPOINT"] == '["fqn-worker"]'
    assert int(final["EXPOSE"]) == Settings.model_fields["metrics_port"].default
    assert final["COPY"] == f"--from=build {PREFIX} {PREFIX}"
    assert f"PATH={PREFIX}/bin:" in final["ENV"]


@pytest.mark.slow
def test_the_build_steps_give_a_worker_that_needs_no_sources(tmp_path):
    source, prefix, path = tmp_path / "src", tmp_path / "opt", tmp_path / "bin"
    path.mkdir()
    (path / "python").symlink_to(Path(sys.base_prefix) / "bin" / "python3")
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "FQN_", "VIRTUAL"))}
    clean["PATH"] = f"{path}{os.pathsep}{os.defpath}"
    clean["PIP_COMPILE"] = "0"  # Thousands of modules that this test never imports.
    context = list(build_context())

    for keyword, rest in stages()[0]:
        if keyword == "COPY":
            *names, target = shlex.split(rest)
            for name in names:
                files = [file for file in context if file.is_relative_to(name)]
                assert files, f"{name} is not in the build context"
                for file in files:
                    inside = file.relative_to(name) if file != Path(name) else file.name
                    (source / target / inside).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy(ROOT / file, source / target / inside)
        elif keyword == "RUN":
            script = rest.replace(PREFIX, str(prefix))
            subprocess.run(["sh", "-c", script], cwd=source, env=clean, check=True, timeout=600)
        else:
            assert keyword == "WORKDIR", f"this test does not replay {keyword}"
    shutil.rmtree(source)
    (packages,) = prefix.glob("lib/*/site-packages")
    found = {(canonicalize_name(d.name), d.version) for d in distributions(path=[str(packages)])}
    assert found - set(locked()) == {("fqn-worker", VERSION)}

    def run(*arguments: str) -> str:
        command = [prefix / "bin/fqn-worker", *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env={}, text=True, timeout=60)

    values = [1, 2, 3, 2, 1, 500, 2, 3, 1, 2, 3]
    rows = [f"{1_700_000_000 + second},{value}" for second, value in enumerate(values)]
    (tmp_path / "series.csv").write_text("\n".join(["timestamp,value", *rows, ""]))
    (event,) = run("detect", "series.csv", "--half-window", "4").splitlines()
    assert re.search(r'"value": ?500', event)
    subprocess.run([prefix / "bin/python", "-c", EVERY_FORMAT], cwd=tmp_path, env={}, check=True)
    assert "--brokers" in run("run", "--help")
    assert "--brokers" in run("simulate", "--help")
