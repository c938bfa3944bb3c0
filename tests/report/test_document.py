"""The report's page."""

import re
from html import unescape

import numpy as np
import pytest

from station.climate import Method, Series, Site, Spectra, TooLittleData, design
from station.climate.occurrence import scatter
from station.report.climate import figures
from station.report.design.recommendation import DesignFits, recommend
from station.report.document import design_html, report_html
from station.report.drawing import draw_svg
from station.report.study import Study
from station.waves.models import jonswap
from tests.rigs import seas

TITLES = [
    *("Summary", "Return values", "The design sea", "Extremes by direction", "Extremes by month"),
    *("Contours of height and period", "Other methods", "Probability papers", "Data return", "Time series"),
    *("Occurrence and exceedance", "Scatter diagrams", "Energy", "Persistence", "Weather windows"),
    *("Mean spectra", "Wave rose", "Methods"),
]


def titles(page):
    return re.findall(r"<h2><span>\d+</span> ([^<]*)", page)


def words(page):
    return " ".join(unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.S)).split())


@pytest.fixture(scope="module")
def study():
    time_us, hm0_m = (np.delete(each, np.s_[560:660]) for each in seas.sea(2))
    tp_s, frequency_hz = np.sqrt(40 + 17 * hm0_m), np.arange(1, 50) / 100
    series = Series.of(time_us, hm0_m, tp_s=tp_s, direction_deg=40 * hm0_m)
    density = jonswap(frequency_hz, hm0_m[:, None], tp_s[:, None])
    name = '<script>alert("$x^{$")</script> & Søn'
    return Study(name, series, "a & b.csv", Spectra(time_us, frequency_hz, density), 88, (-34.1, 18.3))


@pytest.fixture(scope="module")
def page(study):
    return report_html(study)


def test_every_section_is_there_with_the_summary_first(page, study):
    assert titles(page) == TITLES
    summary = words(page.split('id="part-2"')[0])
    value = study.design().rarest
    assert f"{value.hs_m:.1f} m (90 % limits {value.lower_m:.1f} to {value.upper_m:.1f})" in summary
    order = ("design for a significant", "Highest crest", "Highest sea measured", "Short record", "Rossouw")
    assert sorted(order, key=summary.index) == list(order) and summary.count("Hmax") == 1
    assert "Measured storms" in page and all(each in summary for each in study.design().warnings)
    assert not re.search(r"\b(nan|inf|None)\b", words(page))


def test_the_page_needs_no_other_file_and_its_links_lead_somewhere(page):
    ids = re.findall(r' id="([^"]*)"', page)
    links = set(re.findall(r'(?:href|src)="([^"]*)"', page) + re.findall(r"url\(([^)]*)\)", page))
    assert len(ids) == len(set(ids))
    assert links - {"data:,"} <= {f"#{each}" for each in ids}


def test_only_the_table_of_data_return_is_shaded(page):
    shaded = [table for table in page.split("<table>")[1:] if re.search('class="n (poor|thin)"', table)]
    assert len(shaded) == 1 and "Data return, per cent of the time" in shaded[0]


def test_a_name_stays_text(page, study):
    assert "<script" not in page and study.name in words(page)


def test_the_numbers_of_a_scatter_diagram_stand_where_their_seas_are():
    high = np.arange(1000) < 333
    table = scatter(np.where(high, 6.0, 1.0), np.where(high, 12.0, 5.0), np.ones(1000), 0.5, 0.5)
    svg = draw_svg("", 3, figures.scatter, table, "tz_s").svg
    at = {
        text: (float(x), float(y))
        for x, y, text in re.findall(r'translate\(([\d.]+) ([\d.]+)\)">(\d+)<', svg)
    }
    assert at["333"][0] > at["667"][0] and at["333"][1] < at["667"][1]


def test_a_short_record_gets_its_climate_and_no_design_wave():
    study = Study("new", Series.of(*(each[:1] for each in seas.sea(1))))
    page = report_html(study)
    assert "No design wave" in page and "Return values" not in titles(page)
    with pytest.raises(TooLittleData, match="180 days"):
        design_html(study)


def test_the_recommendation_follows_the_storms_and_the_depth():
    def of(series, method, depth_m=None):
        methods = dict.fromkeys((method, Method()))
        return recommend(DesignFits([design(series, each, [100], Site(depth_m)) for each in methods]))

    time_us, hm0_m = seas.sea(6)
    rossouw = Method("all", resamples=200)
    assert "should not be used" not in of(Series.of(time_us, hm0_m), rossouw)
    assert "should not be used" in of(Series.of(time_us, hm0_m**2 / 6), rossouw)
    false = Series.of(time_us, np.where(np.arange(len(hm0_m)) == 999, 19.5, hm0_m))
    assert of(false, rossouw).startswith("Take no figure")
    assert of(false, Method()) == of(Series.of(time_us, hm0_m), Method())
    assert "waves break at about 8.0 m" in of(Series.of(time_us, hm0_m), Method(), 10)


def test_the_command_reports_on_ten_real_years(cli, real_data, tmp_path):
    done = cli("report", real_data / "series" / "ec-benchmark-A.txt", "--output", "site.html")
    page = (tmp_path / "site.html").read_text(encoding="utf-8")
    assert titles(page) == [
        title for title in TITLES if title not in ("Extremes by direction", "Mean spectra", "Wave rose")
    ]
    assert "82805, every hour" in words(page) and "The highest sea, 7.10 m" in words(page)
    assert (
        "Bayesian generalised Pareto; storm peaks over 4.26 m (n = 46" in words(page)
        and "Check the record" not in page
    )
    assert "Warning" not in done.stderr and str(real_data) not in page
