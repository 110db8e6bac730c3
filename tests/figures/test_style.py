import html

from rwl_core.figures import style
from tests import hostile


def test_text_has_no_tag_formula_or_template_field_yet_reads_the_same():
    for name in (hostile.AGE, hostile.MARKER, hostile.OUTCOME, hostile.NEW):
        escaped = style.text(name)
        assert not any(mark in escaped for mark in ("<", "$", "%{"))
        assert html.unescape(escaped) == name


def test_no_two_arms_share_a_colour_or_a_marker():
    markers = [style.marker(arm) for arm in range(10)]
    assert len({m["color"] for m in markers}) == len({m["symbol"] for m in markers}) == 10
