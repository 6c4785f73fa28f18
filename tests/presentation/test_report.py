import re
import shutil
import tomllib
from html import unescape

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import spider_infer
from spider_infer.presentation.citations import bibtex
from spider_infer.presentation.notation import rounded
from spider_infer.presentation.style import render
from spider_infer.presentation.typeset import Typesetter
from tests.support import LIT_TRUTH, ROOT, W_TEXT, make_run, simulated

SOURCE, BAND = "<script>alert(1)</script>", "$x_{ 50% & \\input$ R_c^2 1e-05"


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    entry = simulated("photometry", "jitter", snr=50, bands=[BAND]) | {"wavelength": 6000.0}
    run = make_run(entry, truth=LIT_TRUTH, system={"timing": "47TucW", "name": SOURCE})
    return spider_infer.fit(run, tmp_path_factory.mktemp("report"))


def test_users_text_stays_text_in_plots_and_latex(hostile):
    texts = [
        text.get_text() for text in hostile.figure("fit").findobj(Text) if not text.get_parse_math()
    ]
    assert any(SOURCE in text for text in texts)
    assert any(BAND in text for text in texts)
    table = (hostile.folder / "table.tex").read_text()
    assert r"\textless{}script\textgreater{}alert(1)" in table
    assert r"\$x\_\{ 50\% \& \textbackslash{}input\$" in table


@pytest.mark.browser
@pytest.mark.parametrize("width", [1366, 375])
def test_the_page_in_a_browser(hostile, width):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    address = (hostile.folder / "report.html").as_uri()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": width, "height": 800}
        )
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address)
        assert [url for url in requests if not url.startswith("data:")] == [address]
        assert complaints == []
        assert page.inner_text("body").startswith(f"{SOURCE} (synthetic data): detected")
        assert BAND in page.inner_text("main")
        assert page.locator("script").count() == 0
        prose = " ".join(page.locator("header p, td, th, li").all_inner_texts()).replace(BAND, "")
        assert not re.findall(r"\^|\b[mRTPL]_|\de-\d", prose)
        assert page.locator("header sup").count() > 0
        assert page.evaluate("[...document.images].filter(i => i.naturalWidth).length") == 6
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_report_needs_only_the_chain(hostile, tmp_path, cli):
    shutil.copy(hostile.folder / "chain.h5", tmp_path)
    assert cli("report", tmp_path)[0] == 0
    assert (tmp_path / "report.html").read_text() == (hostile.folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "html"),
    [
        ("m_c^2.5 a² R_c^−4.5", "<i>m</i><sub>c</sub><sup>2.5</sup> <i>a</i><sup>2</sup> "
         "<i>R</i><sub>c</sub><sup>−4.5</sup>"),
        ("a fit of a.", "a fit of <i>a</i>."),
        ("< 2.5e-05", "&lt; 2.5 × 10<sup>−5</sup>"),
        ("(1.2 +0.3 −0.1)e-12", "1.2+0.3−0.1 ×&nbsp;10<sup>−12</sup>"),
        ("R_c band: R_c", "R_c band: <i>R</i><sub>c</sub>"),
        ("set 'P_ma' in m_c.toml, run_1e5", "set &#39;P_ma&#39; in m_c.toml, run_1e5"),
    ],
)  # fmt: skip
def test_symbols_are_typeset_and_users_text_is_not(text, html):
    assert re.sub("</?span.*?>", "", str(Typesetter(["R_c band"])(text))) == html


def cited(result):
    entries = bibtex(result._posterior.problem, result._summary)
    assert entries.count("{") == entries.count("}")
    return set(re.findall(r"^@\w+\{(.*),", entries, re.M))


def test_the_references_follow_what_the_fit_used(hostile, tmp_path):
    assert "10.1051/0004-6361/202453353" in (hostile.folder / "report.html").read_text()
    (tmp_path / "own.par").write_text(W_TEXT)
    run = make_run(simulated(noise="red", snr=50), system={"timing": tmp_path / "own.par"})
    bundled, red = cited(hostile), cited(spider_infer.fit(run))
    assert bundled - red == {"Ridolfi2016", "Freire2017"}
    assert red - bundled == {"ForemanMackey2017", "ForemanMackey2018"}
    assert {"spider-infer", "DeFalco2025", "ForemanMackey2013"} <= bundled & red


@pytest.mark.parametrize(("name", "expected"), [("physical", True), ("black-body", False)])
def test_only_a_star_with_their_tables_cites_the_atmospheres(name, expected):
    result = spider_infer.load(ROOT / "tests/storage/format-3" / name / "fit")
    assert ("Husser2013" in cited(result)) == expected


def test_the_page_gives_a_run_file_that_keeps_what_was_chosen(hostile):
    page = (hostile.folder / "report.html").read_text()
    run = tomllib.loads(unescape(re.search(r"<h3>Run file</h3>\s*<pre>(.*?)</pre>", page, re.S)[1]))
    assert (run["model"]["orbit"], run["model"]["spin"]) == ("harmonics", "keplerian")
    assert (spider_infer.fit(run).chain == hostile.chain).all()


@pytest.mark.parametrize(
    "run",
    [
        make_run(priors={"m_p": 1.4, "inclination": 77.8}),
        make_run(simulated("separation", snr=9), system={"timing": "47TucO"}) | {"priors": {}},
    ],
    ids=["one free parameter", "no magnetic period"],
)
def test_every_figure_draws_in_unusual_fits(run):
    result = spider_infer.fit(run)
    for name in ("corner", "fit", "trace", "bands", "mass_radius"):
        figure = result.figure(name)
        assert isinstance(figure, Figure)
        assert render(figure).startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("quantiles", "text"),
    [
        ((0.137, 0.1728, 0.221), "0.173 +0.048 −0.036"),
        ((1.1e-12, 1.23e-12, 1.4e-12), "(1.23 +0.17 −0.13)e-12"),
        ((5057.0, 5211.0, 5354.0), "5211 +143 −154"),
    ],
)
def test_numbers_are_rounded_by_their_errors(quantiles, text):
    assert rounded(*quantiles).text() == text
