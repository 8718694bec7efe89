"""A picture of a page, or of one of its figures, for the docs.

python benchmarks/snapshot.py page.html docs/picture.png [--figure 0]
"""

import argparse
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--figure", type=int, help="counted from 0")
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 400})
        page.goto(arguments.page.resolve().as_uri())
        page.wait_for_selector(".main-svg")
        if arguments.figure is None:
            page.screenshot(path=arguments.picture, full_page=True)
        else:
            page.locator(".js-plotly-plot").nth(arguments.figure).screenshot(path=arguments.picture)


if __name__ == "__main__":
    main()
