"""The examples in the manual's pages."""

import re

from tests.deploy.chart import ROOT


def blocks(page: str, language: str) -> list[str]:
    return re.findall(rf"^ *```{language}\n(.*?)^ *```", (ROOT / page).read_text(), re.M | re.S)
