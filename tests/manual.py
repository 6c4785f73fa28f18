"""The entries of the manual: what its tables name in their first column."""

import re

from tests.support import ROOT


def entries(page, heading):
    """Those under one heading of one page. A mention anywhere else is no entry."""
    text = (ROOT / "docs" / f"{page}.md").read_text()
    (section,) = re.findall(rf"^##+ {re.escape(heading)}\n(.*?)(?=^##|\Z)", text, re.M | re.S)
    first_cells = " ".join(re.findall(r"^\| (.*?) \| .*\w", section, re.M))
    return {code.split()[0] for code in re.findall(r"`([^`]+)`", first_cells)}
