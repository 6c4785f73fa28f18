"""What goes into a paper: the tables compile, and no figure or table hides what it rests on."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.text import Text

import spider_infer
from spider_infer.presentation.notation import rounded
from spider_infer.presentation.report import figure_names
from tests.model.test_roche_likelihood import orbit_run
from tests.support import LIT_TRUTH, ROOT, case_run, make_run, normal, simulated, uniform

AWKWARD = "Ångström’s ω Cen 星 🕷 $x_{ 50% & \\input{/x} ^~#[1] ą"


def compiled(folder, *tables):
    """Gives the complaints of LaTeX's plain article."""
    if shutil.which("pdflatex") is None:
        pytest.skip("LaTeX is not installed")
    body = "\\clearpage\n".join(tables)
    (folder / "paper.tex").write_text(
        f"\\documentclass{{article}}\n\\begin{{document}}\n{body}\\end{{document}}\n"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
    )
    assert done.returncode == 0, done.stdout[-1500:]
    return re.findall(r".*(?:Overfull|too large|Missing character).*", done.stdout)


@pytest.fixture(scope="module")
def star(tmp_path_factory):
    """Its bands are given from red to blue, and they drift."""
    light = simulated(
        "photometry",
        "red",
        points=60,
        error=0.01,
        bands=["i", "g"],
        red_amplitude=0.03,
        red_timescale=300.0,
    )
    light["companion_fraction"] = 0.8
    priors = {
        "K_c": normal(403.6, 4.0),
        "T_eff": normal(5200.0, 150.0),
        "T_irr": uniform(0.0, 4000.0),
    }
    run = orbit_run(
        light, priors=priors, system={"timing": "47TucW", "name": AWKWARD}, model_error=0
    )
    run = case_run(spider_infer.simulate(run, folder := tmp_path_factory.mktemp("star")).parent)
    run["data"][0]["error_scale"] = 1.25
    return spider_infer.fit(run, folder / "fit", plots=False)


@pytest.fixture(scope="module")
def signal():
    return spider_infer.fit(make_run())


def test_every_kind_of_table_compiles_and_fits_the_page(star, signal, tmp_path):
    faint = make_run(
        simulated("photometry", "jitter", error=0.01, bands=[AWKWARD]) | {"wavelength": 6000.0},
        truth=LIT_TRUTH | {"shear": 0.0},
    )
    results = [star, signal, spider_infer.fit(faint), signal.reweight({"m_p": uniform(1.2, 2.4)})]
    results += map(spider_infer.load, sorted(ROOT.glob("tests/storage/format-*/**/fit/chain.h5")))
    spider_infer.compare(results * 3, tmp_path)
    tables = [*(result.latex() for result in results), (tmp_path / "table.tex").read_text()]
    assert all(table.isascii() for table in tables)
    assert compiled(tmp_path, *tables) == []


def test_the_table_says_what_the_fit_rests_on(star):
    table = star.latex()
    for piece in (
        *(r"companion\_fraction 0.8", r"error\_scale 1.25", "red noise", r"passband sdss\_g"),
        *("$N(403.6, 4)$", "$U(1.1, 2.5)$", "Spots' rms in ln T, $s$", "a black body"),
        "Warnings: ",
        r"The posterior of $T_\mathrm{irr}$ piles",
    ):
        assert piece in table
    assert "inf" not in table
    assert table.index("photometry g") < table.index("photometry i")
    assert rounded(-0.0021, -0.00001, 0.0021).text() == "0.0000 +0.0021 −0.0021"


def test_synthetic_data_are_marked_everywhere(signal, tmp_path):
    result = spider_infer.fit(spider_infer.simulate(make_run(), tmp_path))
    assert result.summary["synthetic"]
    texts = [(result.folder / name).read_text() for name in ("report.html", "table.tex")]
    texts += [str(result), *spider_infer.compare([result])["source"]]
    for name in figure_names(result._posterior):
        figures = (result.figure(name, title=title) for title in (True, False))
        texts += [
            " ".join(t.get_text() for t in own.findobj(Text) if t.get_visible()) for own in figures
        ]
    assert all("synthetic data" in " ".join(text.split()) for text in texts)
    assert "The data are synthetic." in " ".join(result.summary["conclusions"])
    # With no [truth], only a file's own comment can tell.
    for file, is_marked in (
        (ROOT / "data/47tucw-luminosity.csv", True),
        (tmp_path / "luminosity.csv", False),
    ):
        run = make_run({"file": file, "observable": "luminosity"}, truth=None)
        assert ("synthetic" in str(spider_infer.fit(run))) == is_marked


def test_a_warning_in_the_table_keeps_its_numbers():
    precise = (simulated(name, snr=300) for name in ("luminosity", "magnetic_field", "separation"))
    assert (
        r"to the mean would move $m_\mathrm{c}$ by" in spider_infer.fit(make_run(*precise)).latex()
    )


def titles(figure):
    return [
        re.split(" = |[<>]", panel.get_title())[0] for panel in figure.axes if panel.get_title()
    ]


def test_the_corner_plot_has_six_parameters_or_those_that_are_named(star, cli):
    assert len(titles(star.figure())) == 6
    assert titles(star.figure())[4] == "$i"
    assert titles(star.figure(parameters=["T_day", "m_c"])) == [
        r"$T_\mathrm{day}",
        r"$m_\mathrm{c}",
    ]
    status, _, err = cli("report", star.folder, "--parameters", "m_c,", "Tday")
    assert (status, "'T_day'" in err) == (2, True)
    with pytest.raises(spider_infer.InputError, match="Only corner and trace"):
        star.figure("fit", parameters=["m_c"])


def test_the_bands_go_from_blue_to_red_with_their_drift(star):
    panels = [panel for panel in star.figure("fit").axes if panel.get_title("left")]
    assert [panel.get_title("left")[:12] for panel in panels] == ["photometry g", "photometry i"]
    rows = star.residuals[star.residuals["band"] == "g"]
    (drift,) = (line.get_ydata() for line in panels[0].lines if "drift" in line.get_label())
    left = rows["residual"] - drift[np.isfinite(drift)]
    assert left.std() < np.median(rows["error"]) < 0.7 * rows["residual"].std()
    assert all(own["signal_to_noise"] > 20 for own in star.summary["data"])


@pytest.mark.parametrize("name", ["folded", "colours", "mass_radius", "star"])
def test_no_curve_leaves_its_axes(star, name):
    for panel in star.figure(name).axes:
        low, high = sorted(panel.get_ylim())
        for line in panel.lines:
            if line.get_linestyle() != "None" and line.get_transform() == panel.transData:
                assert low <= np.min(line.get_ydata()) <= np.max(line.get_ydata()) <= high


def test_the_mass_and_radius_fill_their_axes():
    observables = ("luminosity", "magnetic_field", "separation")
    result = spider_infer.fit(make_run(*(simulated(name, snr=300) for name in observables)))
    (panel,) = result.figure("mass_radius").axes
    for name, ends in (("m_c", panel.get_xlim()), ("R_c", panel.get_ylim())):
        assert 0.4 < np.ptp(result.samples[name]) / np.ptp(ends) < 1.1


def test_the_dates_of_one_night_are_whole():
    night = simulated("luminosity", error=1.0, span=[52000.1, 52000.3])
    figure = spider_infer.fit(make_run(night)).figure("fit")
    figure.canvas.draw()
    assert all(label.get_text().startswith("52000.") for label in figure.axes[-1].get_xticklabels())
