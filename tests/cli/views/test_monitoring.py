"""The status page."""

from station.cli.views.monitoring import _link


def test_the_link_s_figures_say_what_time_they_cover():
    said = _link({"state": "up", "quality_percent": 100, "garbled": 46, "partial": 0, "lost": 5749})
    assert "100 % received in the last 10 minutes" in said and "since the start: 46 garbled" in said
