"""The lists of wave parameters on a record's page."""

import re
from html import unescape

from station.waves.parameters import PARAMETER_TABLE, ParameterGroup
from tests.rigs.hut import T0


def listed(page, group):
    """The labels and values on the card of one group, or None if the page has no such card."""
    card = re.search(f"<h2>{group}</h2>(.*?)</section>", page, re.DOTALL)
    return card and re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", unescape(card[1]))


def test_every_parameter_is_shown_as_the_table_describes_it(serve, settings, store):
    values = {row.name: i + 1 for i, row in enumerate(PARAMETER_TABLE)} | {"hmax_repaired": False}
    store(settings, (T0, "good", values["hm0_m"], values))
    page = serve(settings).get("record").text
    for group in (ParameterGroup.SPECTRUM, ParameterGroup.WAVES):
        expected = []
        for row in PARAMETER_TABLE:
            if row.group == group and row.value_type is bool:
                expected.append((row.label, "as measured"))
            elif row.group == group:
                unit = {"": "", "deg": "°"}.get(row.unit, "\N{NO-BREAK SPACE}" + row.unit)
                expected.append((row.label, f"{values[row.name]:.{row.digits}f}{unit}"))
        assert expected and listed(page, group) == expected
    assert ("Repaired", str(values["repaired_samples"])) in listed(page, "How it was made")


def test_a_record_lists_only_what_it_has_and_no_waves_unless_they_were_counted(serve, settings, store):
    store(settings, (T0, "good", 2.5, {"kind": "imported", "hmax_m": 4.0}))
    page = serve(settings).get("record").text
    assert listed(page, ParameterGroup.SPECTRUM) == [("Hm0", "2.50\N{NO-BREAK SPACE}m")]
    assert listed(page, ParameterGroup.WAVES) is None
