"""Only a band that may have lost its faint rows is told so."""

import pytest

import spider_infer
from tests.model.test_hard_cases import said
from tests.support import SHARED, case_run


@pytest.mark.slow
@pytest.mark.shared
def test_a_bright_star_with_its_eclipses_cut_out_lacks_no_rows():
    run = case_run(SHARED / "spiders/j1813", ess=100)
    summary = spider_infer.fit(run | {"data": run["data"][:1]}).summary
    assert summary["converged"]
    assert "faintest detections" not in said(summary)
