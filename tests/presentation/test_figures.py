"""What a journal asks of a figure, whatever the user's matplotlibrc."""

import io
import weakref
from dataclasses import replace
from itertools import combinations
from types import SimpleNamespace
from unittest.mock import Mock

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread
from matplotlib.path import Path
from PIL import Image

import spider_infer
from spider_infer.analysis.summary import EnergyBudget, Finding, Summary, statistics
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation import corner_contours, corner_figures, marks, style
from spider_infer.presentation.calibration_figure import pp_figure
from spider_infer.presentation.parameter_axis import bulk
from spider_infer.presentation.report import FIGURES, draw_figure
from spider_infer.presentation.star_figure import star_figure
from spider_infer.presentation.trace_figure import trace_figure
from tests.support import ROOT, make_run

HOSTILE = {
    "text.usetex": True,
    "text.parse_math": False,
    "font.size": 40,
    "font.family": "No Such Font",
    "axes.facecolor": "black",
    "xtick.labelsize": 30,
    "figure.autolayout": True,
    "savefig.bbox": "tight",
    "pdf.use14corefonts": True,
}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    run = make_run(priors={"m_p": 1.4, "inclination": 77.8})
    return spider_infer.fit(run, tmp_path_factory.mktemp("fit"), plots=False)


def test_the_users_settings_change_no_figure(result):
    def pictures():
        figures = [result.figure(name) for name in ("corner", "fit")]
        figures.append(pp_figure({"m_c": np.linspace(0, 1, 9)}, {"m_c": 0.5}, 0))
        return [style.render(figure, dpi=40) for figure in figures]

    plain = pictures()
    with matplotlib.rc_context(HOSTILE):
        assert pictures() == plain
        assert matplotlib.rcParams["text.usetex"]


def test_usetex_needs_no_latex(result, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with matplotlib.rc_context({"text.usetex": True}):
        for kind in ("png", "pdf"):
            result.figure("trace").savefig(tmp_path / f"trace.{kind}")
        spider_infer.forward("47TucW", out=tmp_path)
    assert imread(tmp_path / "trace.png").std() > 0
    assert imread(tmp_path / "orbit.png").std() > 0


def test_figures_for_a_journal(result, cli):
    assert cli("report", result.folder, "--pdf", "--dpi", 300, "--no-titles")[0] == 0
    with Image.open(result.folder / "corner.png") as image:
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    untitled = result.figure("corner", title=False)
    assert untitled.get_suptitle() == ""
    assert "detected" in result.figure("corner").get_suptitle()
    assert style.render(untitled, dpi=300) == (result.folder / "corner.png").read_bytes()
    pdf = (result.folder / "corner.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert b"/Subtype /Image" not in pdf
    status, _, err = cli("report", result.folder, "--dpi", "1e6")
    assert status == 2
    assert "from 50 to 600" in err


def test_a_report_frees_its_corner_plot_before_the_next_figure(result, monkeypatch):
    made, alive = {}, {}

    def watched(name, *args, **options):
        alive[name] = [earlier for earlier, figure in made.items() if figure()]
        figure = draw_figure(name, *args, **options)
        made[name] = weakref.ref(figure)
        return figure

    monkeypatch.setattr("spider_infer.presentation.report.draw_figure", watched)
    spider_infer.report(result.folder)
    assert list(alive)[:2] == ["corner", "fit"]
    assert alive["fit"] == []


def test_no_figure_outlives_the_chain_that_it_shows(tmp_path):
    for name in FIGURES:
        (tmp_path / f"{name}.png").touch()
        (tmp_path / f"{name}.pdf").touch()
    spider_infer.fit(make_run(), tmp_path, plots=False, overwrite=True)
    assert [*tmp_path.glob("*.png"), *tmp_path.glob("*.pdf")] == []


def mean_temperature(isotherms):
    facets = [len(path.vertices) for path in isotherms.get_paths()]
    return np.average(isotherms.get_array(), weights=facets)


@pytest.mark.parametrize("lag", [-30.0, 30.0])
def test_the_star_is_hottest_on_the_side_that_its_lag_turns_to(lag):
    """A positive lag puts the peak after phase 0.75, so phase 0 shows more heat than phase 0.5."""
    stored = spider_infer.load(ROOT / "tests/storage/format-3/physical/fit")
    lagging = replace(stored._posterior, fixed={**stored._posterior.fixed, "heat_lag": lag})
    panels = star_figure(lagging, stored._summary).axes
    at_0, _, at_half, _ = (mean_temperature(*panel.collections) for panel in panels[:4])
    assert np.sign(at_0 - at_half) == np.sign(lag)
    angle, temperature = panels[-1].lines[0].get_data()
    assert angle[np.argmax(temperature)] == pytest.approx(lag, abs=15)


def awkward_fit(count):
    """Parameters of every size and precision, under a long name and every caveat."""
    random = np.random.default_rng(1)
    shapes = [(1.2621, 3e-5), (-2e-7, 1e-8), (8700, 900), (0.0123, 2e-5), (-300, 40), (3e9, 1e7)]
    sampled = [name for name, declared in PARAMETERS.items() if declared.place is not None]
    samples = {
        name: random.normal(*shapes[k % len(shapes)], 2000)
        for k, name in enumerate(sampled[:count])
    }
    summary = Summary.model_construct(
        name="PSR J2215+5135 with WHT, GTC and a DAMPED random walk, version 12",
        verdict="model rejected",
        converged=False,
        orbit=None,
        applegate_ruled_out=False,
        energy=EnergyBudget.model_construct(max_delta_L_over_L_c=9),
        truth={"m_c": 1.2621},
        priors=dict.fromkeys(samples, "uniform"),
        parameters={
            name: Finding(**dict(statistics(values)), unit="solMass", constraint="set by the prior")
            for name, values in samples.items()
        },
    )
    posterior = SimpleNamespace(names=[*samples], samples=samples, prior=samples)
    return posterior, summary


@pytest.mark.parametrize("count", [1, 2, 3, 12])
def test_no_labels_of_a_corner_plot_touch(count):
    posterior, summary = awkward_fit(count)
    figure = corner_figures.corner_figure(posterior, summary, posterior.names)
    figure.savefig(io.BytesIO(), format="raw")
    assert "model rejected" in figure.get_suptitle()
    panels = [panel for panel in figure.axes if panel.get_visible()]
    assert len(panels) == count * (count + 1) // 2
    texts = [*figure.texts, *figure.legends[0].get_texts()]
    for panel in panels:
        texts.append(panel.title)
        for axis in (panel.xaxis, panel.yaxis):
            if axis.get_visible():
                texts += [axis.label, *axis.get_ticklabels()]
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts if text.get_text()]
    assert [text for text, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == []
    boxes += [("panel", panel.bbox) for panel in panels]
    assert [(a, b) for (a, box), (b, other) in combinations(boxes, 2) if box.overlaps(other)] == []


def test_each_truth_crosses_its_own_row_and_column():
    posterior, summary = awkward_fit(3)
    summary.truth = {"R_c": -2e-7}
    panels = corner_figures.corner_figure(posterior, summary, posterior.names).axes
    lines = [[line.get_xydata().round(9).tolist() for line in panel.lines] for panel in panels]
    level, upright = [[0, -2], [1, -2]], [[-2, 0], [-2, 1]]
    assert lines == [[], [level], [upright], [], [upright], []]


def contour_panel(x, y):
    """The panel of these draws, in a corner plot."""
    posterior, summary = awkward_fit(2)
    posterior.samples.update(m_c=x, R_c=y)
    summary.truth = None
    return corner_figures.corner_figure(posterior, summary, posterior.names).axes[1]


@pytest.mark.parametrize("slope", [0, 30])
def test_contours_stop_at_a_hard_limit(slope):
    x, y = np.random.default_rng(1).random((2, 5000))
    panel = contour_panel(x**2, y + slope * x**2)
    panel.set(xlim=(-0.5, 1.5), frame_on=False, xticks=[], yticks=[])
    canvas = FigureCanvasAgg(panel.figure)
    canvas.draw()
    left, bottom, right, top = panel.bbox.extents.astype(int)
    inked = (np.asarray(canvas.buffer_rgba())[::-1][bottom:top, left:right, 0] < 250).any(axis=0)
    assert np.argmax(inked) == pytest.approx(len(inked) / 4, abs=1.5)


def test_corner_draws_the_contours_of_all_but_a_thin_ridge(monkeypatch):
    spies = [Mock(wraps=corner_contours.corner.hist2d), Mock(wraps=corner_contours.smooth_density)]
    monkeypatch.setattr(corner_contours.corner, "hist2d", spies[0])
    monkeypatch.setattr(corner_contours, "smooth_density", spies[1])
    x, y = np.random.default_rng(1).normal(size=(2, 5000))
    contour_panel(x, y)
    assert [spy.call_count for spy in spies] == [1, 0]
    contour_panel(x, x + y / 100)
    assert [spy.call_count for spy in spies] == [1, 1]


def test_the_contours_are_those_that_corner_finds_from_the_draws():
    x, y = np.random.default_rng(1).gamma([[3], [9]], size=(2, 5000))
    direct = style.new_figure(3, 3).subplots()
    options = {"bins": 30, "range": [bulk(x), bulk(y)], "smooth": 1.3, "levels": (0.68, 0.95)}
    corner_contours.corner.hist2d(x, y, ax=direct, **options)
    ours, theirs = (panel.collections[-1].get_paths() for panel in (contour_panel(x, y), direct))
    assert len(ours) == 2
    for path, expected in zip(ours, theirs, strict=True):
        assert path.vertices == pytest.approx(expected.vertices)


def test_corner_can_draw_over_the_figure_that_a_user_gets(result):
    figure = result.figure("corner")
    count = round(len(figure.axes) ** 0.5)
    corner_contours.corner.overplot_points(figure, [np.arange(count)])
    for (row, column), panel in np.ndenumerate(np.reshape(figure.axes, (count, count))):
        assert panel.get_subplotspec().num1 == row * count + column
        assert panel.get_visible() == (column <= row)
        if column < row:
            assert panel.lines[-1].get_xydata().tolist() == [[column, row]]


@pytest.mark.parametrize("points", [0, 3, 100])
def test_each_point_has_its_own_error_bar(points):
    x, y, error = np.random.default_rng(1).random((3, points))
    panel = style.new_figure(3, 3).subplots()
    marks.draw_points(panel, x, y, y - error, y + 2 * error)
    vertices = [tuple(end) for path in panel.collections[0].get_paths() for end in path.vertices]
    assert np.isnan(vertices[2::3]).all()
    bars = sorted(zip(vertices[::3], vertices[1::3], strict=True))
    ends = sorted(zip(x, y - error, y + 2 * error, strict=True))
    assert bars == [((at, low), (at, high)) for at, low, high in ends]
    bottom, top = panel.get_ylim()
    assert all(bottom < low and high < top for _, low, high in ends)


def test_no_pdf_holds_an_image():
    """Each would keep the pixels of a whole page in memory until the file is written."""
    stored = spider_infer.load(ROOT / "tests/storage/format-3/physical/fit")
    for name in ("fit", "folded", "star", "mass_radius"):
        assert b"/Subtype /Image" not in style.render(stored.figure(name), "pdf")


def test_the_labels_of_a_trace_are_in_line_and_clear_of_its_numbers():
    posterior, summary = awkward_fit(6)
    posterior.chain = np.empty((100, 20, 6))
    figure = trace_figure(posterior, summary, None)
    style.render(figure)
    labels = [panel.yaxis.label.get_window_extent() for panel in figure.axes]
    numbers = [
        text.get_window_extent() for panel in figure.axes for text in panel.get_yticklabels()
    ]
    assert np.ptp([box.x1 for box in labels]) < 1
    assert min(box.x0 for box in labels) > 0
    assert max(box.x1 for box in labels) < min(box.x0 for box in numbers)


@pytest.mark.parametrize("thickness", [100, 5, 1, 1e-4])
def test_contours_are_whole_and_true_however_thin_the_ridge(thickness):
    x, across = np.random.default_rng(1).normal(size=(2, 10_000))
    _, lines = contour_panel(1e-12 * x, 1e3 + 3 * x + thickness * across).collections
    for share, path in zip((0.95, 0.68), lines.get_paths(), strict=True):
        assert list(path.codes).count(Path.MOVETO) == 1
        # The axis counts in units of 10⁻¹².
        along, y = (path.vertices - [0, 1e3]).T
        radii = np.hypot(along, (y - 3 * along) / thickness)
        assert radii == pytest.approx(np.sqrt(-2 * np.log(1 - share)), rel=0.1)
