import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from PIL import Image
from playwright.sync_api import expect

from orthons_lib.book.verdicts import paper_claims

ROOT = Path(__file__).parents[2]
UPLOAD = """from orthons_lib import book, io
book.upload(lambda path: book.picture(io.read_image(path, max_size=64), path.name))"""
OFFLINE = [
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@pytest.fixture
def lab(browser, tmp_path):
    shutil.copytree(ROOT / "chapters", tmp_path, dirs_exist_ok=True)
    tour = nbformat.read(tmp_path / "00_tour.ipynb", 4)
    tour.cells = [nbformat.v4.new_code_cell(UPLOAD)]
    nbformat.write(tour, tmp_path / "upload.ipynb")
    token, home = secrets.token_hex(), tmp_path / "jupyter"
    folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR")
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    with subprocess.Popen(
        [
            *command,
            f"--config={ROOT / 'lab.json'}",
            "--LabApp.expose_app_in_browser=True",
            *OFFLINE,
        ],
        cwd=tmp_path,
        env=os.environ | dict.fromkeys(folders, str(home)) | {"JUPYTER_TOKEN": token},
    ) as server:
        try:
            for _ in range(600):
                time.sleep(0.1)
                if list(home.glob("jpserver-*-open.html")):
                    break
            port = json.loads(next(home.glob("jpserver-*.json")).read_text())["port"]
            yield lambda name: f"http://127.0.0.1:{port}/lab/tree/{name}?token={token}"
        finally:
            server.terminate()


def opened(address, open_page, height=2600):
    page, _ = open_page(address, viewport={"width": 1280, "height": height})
    page.set_default_timeout(120_000)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    return page


def run_all(address, open_page):
    page = opened(address, open_page)
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    return page


def test_a_phones_photograph_can_be_uploaded(lab, open_page, tmp_path, rng):
    Image.fromarray(rng.integers(0, 256, (2000, 2600, 3), dtype="u1")).save(tmp_path / "big.bmp")
    assert (tmp_path / "big.bmp").stat().st_size > 15e6
    page = run_all(lab("upload.ipynb"), open_page)
    with page.expect_file_chooser() as chooser:
        page.locator(".widget-upload").click()
    chooser.value.set_files(tmp_path / "big.bmp")
    expect(page.locator(".jupyter-widgets img[alt$='big.bmp']")).to_be_visible(timeout=60_000)


def test_a_live_widget_redraws(lab, open_page):
    page = run_all(lab("00_tour.ipynb"), open_page)
    page.locator(".noUi-handle").first.wait_for()
    expect(page.locator(".jp-InputPlaceholder").first).to_contain_text("# The slider")
    picture = page.locator(".jupyter-widgets img").first
    before = picture.get_attribute("src")
    page.locator(".noUi-handle").first.press("End")
    expect(picture).not_to_have_attribute("src", before, timeout=30_000)


def test_run_all_unfolds_no_solution(lab, open_page):
    page = opened(lab("05_symmetric_dmd.ipynb"), open_page)
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)")
    folds = page.evaluate(
        """jupyterapp.shell.currentWidget.content.widgets
            .filter(cell => cell.model.sharedModel.source == "#### Solution")
            .map(cell => cell.headingCollapsed)"""
    )
    assert folds == [True] * 5
    expect(page.get_by_role("link", name="Chapter 6. OrthoNS")).to_be_visible()


def test_a_link_reaches_a_heading_in_another_notebook(lab, open_page):
    page = opened(lab("05_symmetric_dmd.ipynb"), open_page, height=9000)
    page.get_by_role("link", name="erratum 9").click()
    expect(page.locator(".jp-Cell.jp-mod-active:visible")).to_contain_text(
        "Erratum 9", timeout=60_000
    )


def test_the_scorecard_has_a_table_that_leads_to_the_experiments(lab, open_page):
    page = run_all(lab("reproduction/scorecard.ipynb"), open_page)
    expect(page.locator(".scorecard tbody tr")).to_have_count(len(paper_claims()), timeout=60_000)
    item = paper_claims()["forward-backward"].item
    page.locator(".scorecard").get_by_role("link", name=item, exact=True).click()
    expect(page.locator(".jp-Cell.jp-mod-active:visible")).to_contain_text(
        '"forward-backward"', timeout=60_000
    )
