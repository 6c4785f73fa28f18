"""What `make lint` cannot check of the package's shape."""

import re
from collections import Counter

from tests.support import ROOT


def test_a_class_name_means_one_thing():
    source = "".join(path.read_text() for path in ROOT.glob("spider_infer/**/*.py"))
    names = Counter(re.findall(r"^class ([A-Z]\w*)", source, re.M))
    assert [name for name, count in names.items() if count > 1] == []
