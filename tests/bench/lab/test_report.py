"""The report, in a real browser."""

import csv
from xml.etree import ElementTree

import pytest

from tests.bench.lab import labs


@pytest.fixture
def visit(peer_tool):
    """Opens a report; fails on any script error or request."""
    chromium = peer_tool("chromium")
    playwright = pytest.importorskip("playwright.sync_api")
    troubles = []
    with playwright.sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = driver.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True)
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or troubles.append(r.url))

        def open_report(run):
            page.goto((run / "report.html").as_uri())
            return page

        yield open_report
        browser.close()
    assert not troubles


def test_the_first_screen_answers_and_a_shot_zooms(visit, demo, demo_run):
    page = visit(demo_run)
    answer = page.locator(".answer table")
    box = answer.bounding_box()
    assert box["y"] + box["height"] < 720
    assert "Simulated" in page.locator(".notice").first.inner_text()
    for row, scheme in zip(answer.locator("tbody tr").all(), demo.schemes, strict=True):
        shown = float(row.locator("b").inner_text())
        assert 0 <= shown - labs.energy(demo, scheme.scheme).e_cal_cm2 < 0.01
        assert "pass" in row.inner_text()
        assert "arc rating at least" in row.inner_text()

    assert page.locator("#elsewhere li").all_inner_texts()[0].startswith("Bus A, from these times")

    chosen, listed = (page.locator(one).bounding_box() for one in (".chosen", ".scroll"))
    assert listed["y"] < chosen["y"] < listed["y"] + listed["height"]

    page.fill("#filter", "wired healthy")
    assert page.locator("#shown").inner_text() == "12 of 72"
    page.locator("#shot-list tbody tr:visible").first.click()
    assert page.locator("#viewer-title").inner_text().startswith("Shot 025: wired, healthy")
    plot = "document.querySelector('#plots > div')"
    assert page.evaluate(f"new Set({plot}._fullData.map(trace => trace.xaxis)).size") == 1
    assert page.evaluate(f"{plot}.data.filter(trace => trace.dx).length") == 6
    page.locator("#plots").scroll_into_view_if_needed()
    area = page.locator("#plots .nsewdrag").first.bounding_box()
    before = page.evaluate(f"{plot}.layout.xaxis.range")
    page.mouse.move(area["x"] + 200, area["y"] + 50)
    page.mouse.down()
    page.mouse.move(area["x"] + 400, area["y"] + 50, steps=4)
    page.mouse.up()
    page.wait_for_timeout(200)
    after = page.evaluate(f"{plot}.layout.xaxis.range")
    assert before[0] < after[0] < after[1] < before[1]


def test_names_stay_text(visit, cli, tmp_path):
    name = "</script><img src=x><b>%{y}"
    config = labs.edited(tmp_path, labs.ONE_ANGLE, ("Selectivity study", name))
    text = (
        config.read_text().replace('"B_trip"', f'"{name}"').replace("\nB_trip =", f'\n"{name}" =')
    )
    config.write_text(text.replace("[schemes.chronological]", f'[schemes."{name}"]'))
    assert cli("run", config, "--out", tmp_path / "run").status == 0
    page = visit(tmp_path / "run")
    assert page.locator("img").count() == 0
    assert name in page.locator("h1").inner_text()
    assert name in page.locator("#plots").text_content()


def test_a_failure_shows_on_the_chart_and_leads_to_its_shot(visit, cli, tmp_path):
    config = labs.edited(tmp_path, labs.ONE_ANGLE, ("delay_ms = 300", "delay_ms = 40"))
    assert cli("run", config, "--out", tmp_path / "run").status == 1
    page = visit(tmp_path / "run")
    marked = page.locator(".answer .bars > span:has(.fail)").all_inner_texts()
    assert [text.split()[0] for text in marked] == ["chronological"] * 2
    page.locator("li:has-text('overtrip') a").last.click()
    assert page.locator("#viewer-title").inner_text().startswith("Shot 003")

    page.set_viewport_size({"width": 400, "height": 720})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") == 400
    ppe = page.locator(".answer td:has-text('arc rating at least')").first.bounding_box()
    assert ppe["x"] + ppe["width"] <= 400


def test_names_stay_text_in_the_exports_and_the_terminal(cli, tmp_path):
    config = labs.edited(
        tmp_path,
        labs.ONE_ANGLE,
        labs.THREE_PHASE,
        ("Selectivity study", "\\u001b[2J[bold]<&"),
        ("[schemes.chronological]", '[schemes."=1+1<&\\u001b[2J"]'),
    )
    outcome = cli("run", config, "--out", tmp_path / "run")
    assert outcome.status == 0, outcome.err
    assert "\x1b" not in outcome.out + outcome.err
    assert "[bold]<&" in outcome.out
    for name in ("energy.csv", "shots.csv"):
        with (tmp_path / "run" / name).open(encoding="utf-8-sig", newline="") as file:
            assert next(csv.DictReader(file))["scheme"].startswith("'=1+1<&")
    suite = ElementTree.parse(tmp_path / "run/junit.xml").getroot()
    assert suite[0].get("classname").startswith("=1+1<&")
