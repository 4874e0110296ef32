import base64
import hashlib
import os
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from trials import read, trial_frame

import lpcm
from lpcm.report import webpage, write_html

MARKUP = "<script>alert(1)</script>"


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(webpage, "result_pictures", lambda analysis: [])


def test_the_report_is_complete_self_contained_and_escaped(tmp_path):
    frame = trial_frame(0).rename(columns={"q1": f"q{MARKUP}"})
    frame["group"] = frame["group"].map({0: "a", 1: MARKUP})
    frame["<i>"] = frame["person"] % 2
    frame.to_csv(source := tmp_path / "trial.csv", index=False)
    analysis = lpcm.analyze(read(source, group="group", control="a", covariates=["<i>"]))
    path = write_html(analysis, tmp_path / "r.html", title=MARKUP, preface="Simulated <b>")
    page = Parsed(path.read_text("utf-8"))
    assert [a["id"] for tag, a in page.tags if tag == "section"] == [
        *("conclusion", "sample", "detail", "checks", "tests", "effects", "plots", "notes"),
        *("methods", "repeat"),
    ]
    assert not {"script", "link", "b"} & {tag for tag, _ in page.tags}
    assert "Andersen by <i>" in page.text
    assert page.text.index("Simulated <b>") < page.text.index(analysis.conclusion[0])
    assert f"{analysis.main_fit.effects['ci_low'][1]:.3f}" in page.text
    assert hashlib.sha256(source.read_bytes()).hexdigest() in page.text
    assert all(a["href"].startswith("#") for _, a in page.tags if "href" in a)
    urls = [a["src"].removeprefix("data:image/svg+xml;base64,") for _, a in page.tags if "src" in a]
    images = [ElementTree.fromstring(base64.b64decode(url)) for url in urls]
    assert len(images) >= 5
    assert MARKUP in "".join(images[0].itertext()).replace("\n", "").replace(" ", "")
    assert all(image.find(".//{*}script") is None for image in images)


def test_one_visit_gives_a_report_that_repeats_exactly(tmp_path):
    analysis = lpcm.analyze(read(trial_frame(0, times=1)))
    one, two = (write_html(analysis, tmp_path / f"{n}.html", checks=False) for n in "ab")
    assert one.read_bytes() == two.read_bytes()
    assert "There is one visit only" in one.read_text("utf-8")


def test_failed_checks_are_named_in_the_conclusion(tmp_path, no_plots):
    analysis = lpcm.analyze(read(trial_frame(0, sizes=(150,), items=8, change_sd=2)))
    checks = lpcm.checks.run(analysis.main_fit)
    text = write_html(analysis, tmp_path / "r.html", checks=checks).read_text("utf-8")
    assert "Martin-Löf by visit" in text[: text.index("<nav")]
    text = write_html(analysis, tmp_path / "r.html").read_text("utf-8")
    assert "Martin-Löf by visit" not in text
    assert re.search("model checks? failed, (and|but) the verdict", text[: text.index("<nav")])


def test_the_methods_follow_the_options(tmp_path, no_plots):
    data = read(trial_frame(0).assign(site=lambda f: f.person % 20), covariates=["site"])
    analysis = lpcm.analyze(data, thresholds="rating_scale", cluster="site", alpha=0.01)
    text = write_html(analysis, tmp_path / "r.html", checks=False).read_text("utf-8")
    assert re.search("rating-scale.* 1% level.*levels of site", text)
    assert "Treatment effects," not in text


def test_a_failed_write_leaves_the_old_file(analysis, tmp_path, monkeypatch, no_plots):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "r.html").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(lpcm.DataError, match="No space"):
        write_html(analysis, path, checks=False)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes are POSIX's")
def test_a_link_and_a_private_mode_survive(analysis, tmp_path, no_plots):
    (real := tmp_path / "real.html").touch(0o600)
    (link := tmp_path / "link.html").symlink_to(real)
    write_html(analysis, link, checks=False)
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)
    assert "Conclusion" in real.read_text("utf-8")


def test_the_input_is_never_replaced(tmp_path):
    trial_frame(0).to_csv(source := tmp_path / "trial.html", index=False)
    with pytest.raises(lpcm.DataError, match="holds the input data"):
        write_html(lpcm.analyze(read(source)), source)


def test_results_display_in_a_notebook(analysis):
    for result in (analysis, analysis.main_fit, lpcm.Design.from_data(analysis.data)):
        assert "table" in {tag for tag, _ in Parsed(result._repr_html_()).tags}
