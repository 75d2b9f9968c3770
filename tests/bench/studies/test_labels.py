import datetime
import subprocess
from dataclasses import replace

import pytest
from lxml import etree

import arcflash as af
from bench.errors import BenchError
from bench.studies.label_words import WORDS
from bench.studies.labels import Label, label_pdf, label_svg
from tests.arcflash.places import D2

RESULT = af.incident_energy(D2, 61.3, 319)  # 12.704 cal/cm² and 2669 mm
LABEL = Label.of(RESULT, "MCC-1", "measured", scenario="tie open", date=datetime.date(2025, 3, 4))


def words(label, language="en"):
    return " ".join(" ".join(etree.fromstring(label_svg([label], language)).itertext()).split())


def test_a_label_has_what_nfpa_70e_asks_rounded_up_and_no_category():
    text = words(LABEL)
    for part in ("WARNING", "MCC-1", "12.8 cal/cm²", "609.6 mm", "2.67 m", "480 V AC", "hood"):
        assert part in text
    for part in ("319 ms: measured", "tie open", "IEEE 1584-2018", "2025-03-04", "two people"):
        assert part in text
    assert "categor" not in text.lower()


def test_portuguese_is_complete_and_has_decimal_commas():
    assert WORDS["pt"].keys() == WORDS["en"].keys()
    assert "ATENÇÃO" in words(LABEL, "pt")
    assert "12,8 cal/cm²" in words(LABEL, "pt")


@pytest.mark.parametrize(
    ("bases", "said"),
    [
        (["declared"], "declared, not measured"),
        (["measured", "declared"], "part measured, part declared"),
        (["measured", "simulated"], "simulated, not measured"),
    ],
)
def test_a_label_says_where_its_time_comes_from(bases, said):
    text = words(Label.of(RESULT, "MCC-1", bases))
    assert said in text
    assert ("NOT FOR POSTING" in text) == ("simulated" in bases) == ("WARNING" not in text)


def test_the_cap_and_danger_show():
    text = words(Label.of(af.incident_energy(D2, 5000, cap_2s=True), "MCC-1", af.Basis.DECLARED))
    for part in ("Capped at 2 s", "DANGER", "no live work"):
        assert part in text


def test_the_ppe_agrees_with_the_printed_energy():
    assert "Minimum arc rating of PPE: 1.2" in words(replace(LABEL, e_cal_cm2=1.15))
    assert "No arc rating required" in words(replace(LABEL, e_cal_cm2=1.1))


def test_a_name_stays_text_and_is_never_cut():
    name = "<script>x</script> & 配電盤 " + "very long " * 30 + "end"
    assert name in words(replace(LABEL, name=name))
    assert "a\ufffdb" in words(replace(LABEL, name="a\x1bb"))


def test_the_pdf_has_a_page_for_each_label(peer_tool, tmp_path):
    path = tmp_path / "labels.pdf"
    path.write_bytes(label_pdf([LABEL, replace(LABEL, name=r"Seção $\x$")], "pt"))
    text = subprocess.check_output([peer_tool("pdftotext"), path, "-"], encoding="utf-8")
    first, second, _ = text.split("\f")
    assert "12,8 cal/cm²" in first
    assert r"Seção $\x$" in second


def test_a_name_that_the_pdf_cannot_print_is_refused():
    with pytest.raises(BenchError, match=r"write \.svg"):
        label_pdf([replace(LABEL, name="配電盤")])
