import base64
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import tailsure as ts
from tailsure.pages import report, summary
from tailsure.result.digits import probability

NAME, OUTPUT = "<script>document.title='hacked'</script> é", '"><img src=x> $^$ {{ 7 * 7 }}'
MESSAGE = "</td><iframe src=x> & folded"
STANDARD = ts.Normal(mean=0, sd=1)
HEADINGS = [
    "The system fails if",
    "The failure modes",
    "What to change",
    "The evidence",
    "The method",
    "Every run",
]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(re.sub(r'<span class="number">(.*?)</span>', r"\1", html))
        self.text = " ".join(" ".join(self.texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def fragile(x):
    if x[1] < -2:
        raise ts.RunFailed(MESSAGE)
    return x.sum()


def report_of(study, folder):
    return Page(study.report(folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def awkward():
    study = ts.Study(ts.Problem({NAME: STANDARD, "b": STANDARD}, {OUTPUT: ts.Above(3)}))
    study.run(fragile, budget=13, progress=False)
    study.ask()
    return study


@pytest.fixture(scope="module")
def awkward_report(awkward, tmp_path_factory):
    return awkward.report(tmp_path_factory.mktemp("report") / "revue é.html")


def test_the_report_is_whole_and_self_contained(awkward, awkward_report):
    page, result = Page(awkward_report.read_text(encoding="utf-8")), awkward.estimate()
    assert [text for text in page.texts if text in HEADINGS] == HEADINGS
    assert probability(result.p, result.interval)[0] in page.texts
    assert result.warnings
    assert {result.message, *result.warnings, np.__version__, "J_Rn", "pending"} <= set(page.texts)
    assert {f"{value:.6g}" for value in awkward.x.flat} <= set(page.texts)
    assert len(page.links) >= 6
    for link in page.links:
        assert base64.b64decode(link.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")


def test_names_and_messages_stay_text(awkward, awkward_report):
    page = Page(awkward_report.read_text(encoding="utf-8"))
    assert {NAME, OUTPUT, MESSAGE} <= set(page.texts)
    assert not {"script", "iframe"} & set(page.tags)
    for thing, text in ((awkward, NAME), (awkward.problem, OUTPUT), (awkward.estimate(), MESSAGE)):
        cell = Page(thing._repr_html_())
        assert text in cell.text
        assert set(cell.tags) <= {"div", "table", "thead", "tbody", "tr", "th", "td"}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed.")
def test_chromium_shows_the_report(awkward_report, tmp_path):
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    command = ["chromium", *(f"--{flag}" for flag in flags.split()), "--disable-component-update"]
    command += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1200,3000", "--dump-dom"]
    command += [f"--screenshot={tmp_path / 'page.png'}", awkward_report.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    assert "<title>Failure probability</title>" in dom
    assert {NAME, OUTPUT, MESSAGE} <= set(Page(dom).texts)
    pixels = np.array(Image.open(tmp_path / "page.png").convert("RGB"), dtype=int)
    in_the_band = np.abs(pixels - [196, 229, 247]).max(axis=2) <= 3  # a colour that only the plots have
    assert in_the_band.sum() > 5000


def test_an_empty_study_has_a_report_and_a_table(plane, tmp_path):
    page = report_of(ts.Study(plane), tmp_path)
    assert "no estimate yet" in page.text
    assert not page.links
    assert "no estimate" in Page(ts.Study(plane)._repr_html_()).texts


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dimension", "failure", "simulator", "options", "words"),
    [
        (1, ts.Above(2), np.sum, {}, "1 in 4"),
        (1, ts.Above(2), lambda x: 1.0, {}, "Every run gave 1"),
        (2, ts.Above(-4.5), np.sum, {}, "all but 1 in 1,"),
        (2, ts.Above(300), np.sum, {}, "finds no failure"),
        (2, ts.Below(300), np.sum, {}, "finds only failure"),
        (2, ts.Above(3), fragile, {"crash_is_failure": True}, "counted as failing"),
        (2, ts.Above(3), np.sum, {"noise": 0.1}, "noise 0.1"),
        (3, ts.Above(3), lambda x: (x.sum(), np.ones(3)), {"gradients": True}, "gradients True"),
        (3, {"u": ts.Outside(-3, 3), "v": ts.Above(99)}, lambda x: x[:2], {}, "u < -3 or u > 3"),
        (2, ts.AllOf({"u": ts.Above(1), "v": ts.Above(1)}), lambda x: x, {}, "u > 1 and v > 1"),
        (20, ts.Above(13), np.sum, {}, "x19"),
    ],
)
def test_every_kind_of_study_has_a_report(tmp_path, dimension, failure, simulator, options, words):
    study = ts.Study(ts.Problem({f"x{j}": STANDARD for j in range(dimension)}, failure), **options)
    study.run(simulator, budget=max(12, 2 * dimension + 3), progress=False)
    page = report_of(study, tmp_path)
    assert words in page.text
    assert len(page.links) >= 3
    assert "nan" not in page.text.split()


def test_a_report_overwrites_no_other_kind_of_file(plane, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(ValueError, match=r"End its name with \.html"):
        ts.Study(plane).report(tmp_path / "study.toml")
    assert (tmp_path / "study.toml").read_text() == "mine"
    with pytest.raises(ValueError, match="no folder"):
        ts.Study(plane).report(tmp_path / "missing" / "report.html")


def test_the_command_writes_beside_the_study_and_starts_no_journal(tailsure, project):
    ended = tailsure("report", project.folder)
    assert (ended.code, ended.out.strip()) == (0, str(project.folder / "study.html"))
    assert "x1" in Page((project.folder / "study.html").read_text(encoding="utf-8")).texts
    assert not (project.folder / "study.tailsure").exists()


def test_the_default_name_replaces_only_a_report(tailsure, project):
    assert [tailsure("report", project.toml).code for _ in range(2)] == [0, 0]
    (project.folder / "study.html").write_text("my notes")
    assert tailsure("report", project.toml).code == 2
    assert (project.folder / "study.html").read_text() == "my notes"


@pytest.mark.slow
def test_the_command_reads_a_running_study_that_has_its_own_criterion(tailsure, plane, tmp_path):
    def mine(ahead):
        return np.abs(ahead.candidate_margins).mean(axis=1)

    path, unchanged = tmp_path / "plane.db", []

    def report(result):
        before = path.read_bytes()
        assert tailsure("report", path, "-o", "now.html").code == 0
        unchanged.append(path.read_bytes() == before)

    ts.Study(plane, path=path, criterion=mine).run(np.sum, budget=10, callback=report, progress=False)
    assert unchanged == [True]
    assert "Simulator runs 10" in Page((tmp_path / "now.html").read_text(encoding="utf-8")).text


def test_a_problem_shows_its_distributions_as_they_were_given():
    inputs = {
        "a": ts.LogNormal(mean=40, sd=6),
        "b": ts.Uniform(low=1, high=2),
        "c": stats.beta(2, 3),
        "d": stats.Normal(mu=1, sigma=2),
    }
    correlation = np.eye(4)
    correlation[0, 1] = correlation[1, 0] = 0.3
    cell = Page(ts.Problem(inputs, ts.Below(0), correlation=correlation)._repr_html_())
    expected = {"log-normal, mean 40, sd 6", "uniform, 1 to 2", "-2.92 to 4.92", "a and b", "0.3", "y < 0"}
    assert expected <= set(cell.texts)
    assert "beta, 0 to 1, mean 0.4, sd 0.2" in cell.text


def test_a_quantile_shows_as_a_table(awkward):
    quantile = awkward.quantile(0.9)
    assert {"quantile at 0.9", f"{quantile.value:.6g}"} <= set(Page(quantile._repr_html_()).texts)


@pytest.fixture(scope="module")
def margin():
    """load - strength is normal with mean -15 and sd 5, so p = Phi(-3) = 1.35e-3."""
    inputs = {"load": ts.Normal(mean=10, sd=4), "strength": ts.Normal(mean=25, sd=3)}
    problem = ts.Problem(inputs, {"excess": ts.Above(0)}, units={"load": "kN", "excess": "kN"}, title="Tie")
    study = ts.Study(problem, target=1e-4, trend="linear", warp=False)
    study.run(lambda x: x[0] - x[1], progress=False)
    return study


@pytest.mark.slow
def test_page_one_has_the_verdict_the_limits_the_failure_mode_and_the_remedy(margin, tmp_path):
    html = margin.report(tmp_path / "tie.html").read_text(encoding="utf-8")
    front = Page(html[html.index("<body>") : html.index("The evidence")])
    assert "at most 1 \u00d7 10⁻⁴. Not met." in front.text
    assert {"Tie", "excess > 0 kN", "load (kN)", "3.00"} <= set(front.texts)
    assert "load high (19.6 kN), strength low (19.6)" in front.text
    assert re.search(r"load 6\d% high to 6 kN, same sd: 7\.\d \u00d7 10⁻⁵", front.text)  # Phi(-3.8)
    assert "kriging" not in front.text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"meets_target": True}, "Met."),
        ({"meets_target": None, "reason": "unfinished", "interval": (1e-5, 1e-2)}, "Not decided."),
    ],
)
def test_the_verdict_is_the_studys(margin, changes, words):
    snapshot = margin._snapshot()
    assert summary.verdict(replace(snapshot, result=replace(snapshot.result, **changes))).headline.endswith(
        words
    )


def test_a_verification_that_disagrees_suspends_the_verdict(plane):
    study = ts.Study(plane, target=0.1, trend="linear", warp=False)
    assert study.run(np.sum, progress=False).meets_target
    assert study.verify(np.sum, budget=60).agrees
    assert summary.verdict(study._snapshot()).tone == "met"
    assert not study.verify(lambda x: x.sum() + 2, budget=60).agrees
    assert summary.verdict(study._snapshot()).tone == "open"
    told = " ".join(summary.trust(study._snapshot()))
    assert (told.count("A verification by 60 new runs"), told.count("DISAGREES")) == (2, 1)


def test_no_line_breaks_inside_a_number():
    assert report._whole("p < 1.443e-05.") == 'p &lt; <span class="number">1.443e-05</span>.'
