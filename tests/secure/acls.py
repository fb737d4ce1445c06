"""The ACLs of docs/security.md, read from its table so that the tests grant no more than it."""

import re
from typing import NamedTuple

from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    ResourcePatternType,
    ResourceType,
)

from tests.deploy.chart import ROOT
from tests.support.site import Site, answer

_ROW = re.compile(
    r"^\| (Topic|Group|TransactionalId) \| `([^`]+)`([^|]*)\|([^|]*)\|([^|]*)\|$", re.M
)


class Acl(NamedTuple):
    resource: str
    name: str
    operation: str
    prefixed: bool
    only_to_create: bool
    only_to_repartition: bool

    def name_at(self, site: Site) -> str:
        """The table has the default names; a site has its own."""
        own = {"fqn-worker": site.group, "readings": site.input, "outliers": site.output}
        return re.sub("|".join(own), lambda found: own[found[0]], self.name)


def documented() -> list[Acl]:
    rows = _ROW.findall((ROOT / "docs/security.md").read_text())
    return [
        Acl(resource, name, operation, "prefix" in note, creating, "repartition" in note)
        for resource, name, note, *columns in rows
        for creating, column in zip((False, True), columns, strict=True)
        for operation in re.findall(r"\w+", column)
    ]


def usual() -> list[Acl]:
    return [acl for acl in documented() if not acl.only_to_repartition]


def when_repartitioning() -> list[Acl]:
    """The routed topic's state takes the place of the input's."""
    return [acl for acl in documented() if acl.name != "fqn-worker-readings-state"]


def grant(site: Site, user: str, acls: list[Acl]) -> None:
    bindings = [
        AclBinding(
            ResourceType[_constant(acl.resource)],
            acl.name_at(site),
            ResourcePatternType.PREFIXED if acl.prefixed else ResourcePatternType.LITERAL,
            f"User:{user}",
            "*",
            AclOperation[_constant(acl.operation)],
            AclPermissionType.ALLOW,
        )
        for acl in acls
    ]
    for created in site.admin.create_acls(bindings).values():
        created.result(timeout=60)


def revoke(site: Site, user: str) -> None:
    theirs = AclBindingFilter(
        ResourceType.ANY,
        None,
        ResourcePatternType.ANY,
        f"User:{user}",
        None,
        AclOperation.ANY,
        AclPermissionType.ANY,
    )
    assert answer(site.admin.delete_acls([theirs]))


def _constant(name: str) -> str:
    return re.sub(r"(?<=.)([A-Z])", r"_\1", name).upper()
