"""A picture of a page's figures, for the docs.

python benchmarks/snapshot.py page.html docs/picture.png
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright


def main(page_file, picture):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 400})
        page.goto(Path(page_file).resolve().as_uri())
        page.wait_for_selector(".main-svg")
        page.screenshot(path=picture, full_page=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
