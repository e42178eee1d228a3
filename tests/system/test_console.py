"""The console, used in a real browser."""

import json
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.deployment import deployed

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
MARKUP = "<img src=x onerror=alert(1)>'s wolves.csv"
pytestmark = pytest.mark.skipif(
    BROWSER is None, reason="The console's tests need Chromium on PATH."
)
expect.set_options(timeout=90_000)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        page, problems = (
            playwright.chromium.launch(executable_path=BROWSER, args=QUIET.split()).new_page(),
            [],
        )
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        yield page
        assert not problems


def ask(page, question, first_field):
    page.get_by_label("Question").select_option(label=question)
    expect(page.get_by_label(first_field, exact=True)).to_be_visible()


def run(page, finding):
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.frame_locator("#report").locator(".finding")).to_contain_text(finding)


def upload(page, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.get_by_label("Upload a file").first.set_input_files(file)


def test_change_a_preset_mend_an_error_run_download_and_copy_as_curl(service, page):
    page.goto(service.url)
    ask(page, "What quota is safe?", "Floor")
    page.get_by_label("Capacity", exact=True).fill("-5")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator('[data-pointer="/inputs/model/capacity"] > .error')).to_contain_text(
        "but is -5"
    )
    for label, value in (("Capacity", "200"), ("Floor", "100")):
        page.get_by_label(label, exact=True).fill(value)
    run(page, "falling below 100")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download report").click()
    assert "Take at most" in download.value.path().read_text()
    page.get_by_role("button", name="Copy as curl").click()
    answer = subprocess.run(
        page.inner_text("#curl"), shell=True, capture_output=True, check=True
    ).stdout
    again = service.api.results(json.loads(answer.splitlines()[-1])["jobID"])
    assert again["summary"] == page.frame_locator("#report").locator(".finding").inner_text()


def test_upload_a_file_with_markup_in_its_name_and_find_the_job_again(service, page):
    page.goto(service.url)
    ask(page, "What do my counts say about trend and extinction risk?", "Data")
    upload(page, "bad.csv", b"year,count\n2001,lots")
    expect(page.locator('[data-pointer="/inputs/data/upload"] > .error')).to_contain_text(
        "'lots' is not a number"
    )
    upload(page, MARKUP, b"year,count\n2001,800\n2002,400\n2003,210\n2004,100")
    expect(page.get_by_label("Data", exact=True).locator("option:checked")).to_have_text(MARKUP)
    run(page, "The counts are falling")
    assert page.locator("img").count() == 0
    page.goto(service.url)
    page.get_by_role("link", name="count-viability").first.click()
    expect(page.frame_locator("#report").locator(".finding")).to_contain_text("falling")


def test_upload_a_matrix_and_stop_a_long_job(service, page):
    page.goto(service.url)
    page.get_by_text("Use your own matrix").click()
    upload(page, "deer.csv", b"0,1\n0.5,0.5")
    expect(page.get_by_label("Initial")).to_have_value("")
    page.get_by_label("Initial").fill("30, 12")
    run(page, "the median run has 36 animals")
    for label, value in (("Years", "1000"), ("Replicates", "100000000")):
        page.get_by_label(label, exact=True).fill(value)
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_role("status")).to_have_text("Dismissed.")


@pytest.mark.slow
def test_the_console_asks_for_a_key_and_keeps_it_out_of_the_curl_command(tmp_path, page):
    with deployed(tmp_path, workers=1) as service:
        key = service.command("keys", "create", "ann").stdout.strip()
        page.goto(service.url)
        page.get_by_label("API key").fill(key)
        page.get_by_role("button", name="Use this key").click()
        run(page, "In year 2012")
        page.get_by_role("button", name="Copy as curl").click()
        assert "$WILDCAST_API_KEY" in page.inner_text("#curl")
        assert key not in page.content()
