"""The HTML report, in a real browser."""

import json
import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from support import CASES, EXAMPLES, LARGE, LOCK, MODELS, PROGRAMS, TANK, cli, needs_models, saved


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        names = (os.environ.get("ABSRA_BROWSER", ""), "chromium", "chromium-browser", "google-chrome")
        path = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
        if not Path(path).exists():
            message = "the browser tests need Chromium: put it on the PATH, or name it in ABSRA_BROWSER"
            (pytest.fail if os.environ.get("ABSRA_REQUIRE_BROWSER") else pytest.skip)(message)
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def report(browser, tmp_path):
    """Opens a command's report. The page must make no request and log no error."""
    path, incidents, contexts = tmp_path / "report.html", [], []

    def open_(*words, **options):
        cli(*words, "--report", path)
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.on("request", lambda request: request.url == path.as_uri() or incidents.append(request.url))
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda incident: incidents.append(incident))
        page.goto(path.as_uri())
        return page

    yield open_
    for context in contexts:
        context.close()
    assert incidents == []


def highlighted(page):
    return [page.locator(f".{side} .node.on").first.text_content().strip() for side in ("truth", "belief")]


def test_the_replay_steps_by_button_key_and_timeline(report):
    page = report("audit", TANK)
    assert "can be fooled" in page.inner_text("h1")
    assert highlighted(page) == ["draining low", "draining low"]
    page.get_by_role("button", name="Next").click()
    assert highlighted(page) == ["low", "low"]
    for _ in range(4):
        page.keyboard.press("ArrowRight")
    assert highlighted(page) == ["high", "medium"]
    assert "The attacker lies" in page.inner_text(".captions")
    assert "belief and the truth part" in page.inner_text(".captions")
    page.locator(".timeline button").last.press("Enter")
    page.keyboard.press("ArrowRight")
    assert (highlighted(page)[0], page.inner_text(".position")) == ("overflow", "Step 7 of 7")
    page.keyboard.press("ArrowLeft")
    assert highlighted(page) == ["filling high", "filling medium"]


@pytest.mark.parametrize(
    "name", ["</script><script>alert(1)</script>", "<img src=x onerror='alert(1)'>", '"] a [URL="x', "{{7*7}}"]
)
def test_names_stay_text_in_the_page(report, tmp_path, name):
    text = TANK.read_text()
    for old in ("overflow", "h=H", "tank"):
        text = text.replace(f'"{old}"', json.dumps(name))
    page = report("audit", saved(tmp_path / "p.toml", text))
    page.locator(".timeline button").last.click()
    assert (highlighted(page)[0], name in page.inner_text("table.story")) == (name, True)
    assert (page.locator("script").count(), page.locator("img, a").count()) == (1, 0)
    assert name in report("sweep", tmp_path / "p.toml").inner_text(".heat")


def test_without_javascript_the_story_is_a_table(report):
    page = report("audit", TANK, java_script_enabled=False)
    assert (page.locator(".story tbody tr:visible").count(), page.locator("button:visible").count()) == (8, 0)


def test_the_page_fits_a_phone_follows_the_dark_and_prints_light(report):
    page = report("audit", TANK, viewport={"width": 360, "height": 700}, color_scheme="dark")
    background = "getComputedStyle(document.body).backgroundColor"
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate(background) != "rgb(255, 255, 255)"
    page.emulate_media(media="print")
    assert (page.evaluate(background), page.locator("button:visible").count()) == ("rgb(255, 255, 255)", 0)


@pytest.mark.parametrize(
    ("words", "headline", "detail"),
    [
        (["audit", TANK, "--protected", "h=H"], "No attack", "Nothing needs to change"),
        (["audit", CASES / "mixed-04.toml"], "No supervisor", "which no supervisor can prevent"),
        (["audit", LARGE / "transfer-line-4.toml", "--max-states", "99"], "No verdict", "raise --max-states"),
        (["audit", LARGE / "tank-farm-3.toml", "--max-states", "1000"], "No verdict", "Unknown: limit reached"),
        (["sweep", TANK], "An attack was found", "only h=H protected"),
    ],
)
def test_every_outcome_has_its_page(report, words, headline, detail):
    page = report(*words)
    assert headline in page.inner_text("h1")
    assert detail in page.inner_text("main")


@needs_models
def test_a_large_model_gets_a_small_page_that_follows_the_current_state(report, tmp_path):
    page = report("audit", MODELS / "factory-cb1pu.toml")
    assert (tmp_path / "report.html").stat().st_size < 2_000_000
    assert page.locator(".truth .node").count() < 50
    page.locator(".timeline").first.locator("button").last.click()
    node, canvas = (page.locator(selector).first.bounding_box() for selector in (".truth .node.on", ".truth .canvas"))
    assert canvas["y"] <= node["y"] <= canvas["y"] + canvas["height"] - node["height"]


def test_the_hazards_of_the_lock_are_grouped_and_filtered_and_each_cause_opens_its_replay(report, tmp_path):
    page = report("hazards", LOCK, "--curve", "--cut-sets")
    names = page.locator(".causes tbody tr:visible th")
    assert (tmp_path / "report.html").stat().st_size < 1_000_000
    assert (names.count(), page.locator("circle.proved").count(), page.locator("circle.knee").count()) == (16, 49, 1)
    assert "single points of failure" in page.inner_text("header")
    page.get_by_label("Group by").select_option("definition")
    page.get_by_role("button", name="*.hazard_canal_drains").click()
    assert "upper.hazard_canal_drains" not in names.all_inner_texts()
    page.get_by_label("Group by").select_option("")
    page.get_by_label("Show").select_option("combination")
    assert "upper.hazard_gate_against_water" in names.all_inner_texts()
    assert "upper.hazard_canal_drains" not in names.all_inner_texts()
    page.get_by_label("Show").select_option("")
    page.get_by_label("Devices", exact=True).fill("upper.beam")
    assert names.all_inner_texts() == ["upper.hazard_gate_crushes_ship"]
    page.locator(".causes .chip:visible").last.click()
    page.locator("dialog .timeline button").last.click()
    assert "upper.hazard_gate_crushes_ship" in page.inner_text("dialog .captions")
    assert 0 < page.locator("dialog .truth svg").count() <= 3
    page.keyboard.press("Escape")
    assert not page.locator("dialog").is_visible()
    page.get_by_text("The matrix of hazards").click()
    page.locator(".matrix button[title='upper.beam']").click()
    assert page.inner_text("dialog[open] h2") == "upper.beam → upper.hazard_gate_crushes_ship"


def test_names_stay_text_in_the_list_of_hazards(report, tmp_path):
    name = "</template><img src=x onerror='alert(1)'>"
    text = TANK.read_text().replace('"overflow"', json.dumps(name)).replace('"h=L"', json.dumps(name))
    page = report("hazards", saved(tmp_path / "p.toml", text), "--curve", "--cut-sets")
    page.locator(".chip").first.click()
    page.wait_for_selector("dialog[open] .replay")
    assert (name in page.inner_text("dialog h2"), page.locator("img").count()) == (True, 0)


def test_the_page_shows_the_wider_threat_beside_no_attack(report):
    page = report("audit", EXAMPLES / "pump-station.toml", "--no-coast")
    assert "but there is one if the plant coasts on" in page.inner_text("h1")
    assert "stolen" in page.inner_text("table.story").lower()
    assert "--coast" in page.inner_text("header")


def test_a_programs_story_is_a_timing_diagram_beside_its_line(report, tmp_path):
    saved(tmp_path / "tank.st", (PROGRAMS / "tank.st").read_text().replace("TRUE;", "TRUE; // <img src=x>"))
    page = report("hazards", saved(tmp_path / "tank.toml", (PROGRAMS / "tank.toml").read_text()), "--cut-sets")
    page.get_by_role("button", name="HighSwitch", exact=True).click()
    assert page.inner_text("dialog[open] pre") == "Pump := TRUE; // <img src=x>"
    assert (page.locator("dialog .timing td.lie").count(), page.locator("dialog .fatal .high").count()) == (1, 4)
    assert "Damage with no attacker" in report("audit", PROGRAMS / "run-on.toml").inner_text("main")
