"""The quick tier cannot come to depend on a tool unnoticed."""

import pytest

from tests.support import tools
from tests.support.broker import LocalBroker


@pytest.mark.parametrize(
    "tool", [tools.helm, tools.compose_loader, tools.prometheus, tools.promtool]
)
def test_an_unmarked_test_that_asks_for_a_tool_fails_and_is_not_skipped(tool):
    with pytest.raises(tools.WrongTierError, match="deploy_tools"):
        tools.or_skip(tool)


def test_an_unmarked_test_cannot_start_a_broker(tmp_path):
    with pytest.raises(tools.WrongTierError, match=r"mark\.broker"), LocalBroker(tmp_path):
        pass
