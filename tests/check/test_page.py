"""The report, as a browser lays it out."""

import html
import json
import random
import re
import shutil
import subprocess
import unittest
from typing import Any
from xml.etree import ElementTree

from command import QUICK, TIMEOUT, CommandTest

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or ""
ODD_NAME = '<b>&"x'

# Added to a copy of the page. It replaces the page by what it measured there.
PROBE = """<script>
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const box = element => element.getBoundingClientRect();
const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
                          Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
const outside = (a, b) => a.left < b.left || a.right > b.right || a.top < b.top ||
                          a.bottom > b.bottom;
const unreadable = all("figure > svg").flatMap(svg => {
  const boxes = all("text", svg).map(box);
  return all("text", svg).filter((text, i) => outside(boxes[i], box(svg)) ||
                                 boxes.slice(0, i).some(other => overlap(boxes[i], other)));
});
document.body.textContent = JSON.stringify({
  opening: document.body.innerText.split("\\n")[0],
  names: all("td:first-child").map(cell => cell.textContent),
  labels: all("svg text").map(text => text.textContent),
  bold: all("b").length,
  figures: all("figure > svg").length,
  too_wide: all("html, figure").filter(each => each.scrollWidth > each.clientWidth).length,
  unreadable: unreadable.map(text => text.textContent),
});
</script>"""


class PageTest(CommandTest):
    def report(self, size: int) -> str:
        """The page for `size` parameters, each seen with noise, on very different scales."""
        draw = random.Random(size).gauss
        data = [f"y{j}" for j in range(size)]
        names = [ODD_NAME, *(f"theta_{j}" for j in range(1, size)), *data]

        def row() -> list[float]:
            x = [draw(0, 1) for _ in range(size)]
            scaled = [value * 1e-4 ** (j % 3) + 1e6 * (j == 3) for j, value in enumerate(x)]
            return scaled + [value + draw(0, 0.5) for value in x]

        self.write("table.csv", [row() for _ in range(2000)], names)
        self.write("fresh.csv", [row() for _ in range(200)], names)
        self.write("observed.csv", [[0.5] * size], data)
        self.call(f"fit table.csv --params '{ODD_NAME}:{names[size - 1]}' {QUICK} -o model")
        checked = self.finish(
            self.start("check model fresh.csv --given observed.csv -o report.html"), status=None
        )
        self.assertIn(checked.returncode, (0, 3), checked.stderr)
        self.printed = checked.stdout
        return self.bytes_of("report.html").decode()

    def measure(self, page: str) -> dict[str, Any]:
        probed = self.folder / "probed.html"
        probed.write_text(page.replace("</body>", PROBE + "</body>"), encoding="utf-8")
        options = [
            "--headless",
            "--no-sandbox",  # It cannot start as root otherwise.
            "--disable-gpu",
            "--disable-background-networking",
            "--window-size=1100,900",
            f"--user-data-dir={self.folder / 'profile'}",
        ]
        shown = subprocess.run(
            [BROWSER, *options, "--dump-dom", probed.as_uri()],
            capture_output=True,
            encoding="utf-8",
            timeout=TIMEOUT,
            check=True,
        ).stdout
        return json.loads(html.unescape(re.findall(r"<body>(\{.*\})", shown)[0]))

    def test_the_page_needs_no_other_file_and_its_figures_are_xml(self) -> None:
        page = self.report(2)
        self.assertNotRegex(page, r"<script|<link|<img|<b>|src=|href=|url\(|@import")
        figures = re.findall(r"<figure>(.*?)</figure>", page, re.DOTALL)
        self.assertGreaterEqual(len(figures), 5)
        self.assertIn(ODD_NAME, ElementTree.fromstring(figures[0]).itertext())
        for figure in figures:
            self.assertEqual(ElementTree.fromstring(figure).tag, "{http://www.w3.org/2000/svg}svg")

    @unittest.skipUnless(BROWSER, "Chromium is not installed")
    def test_a_browser_shows_all_of_it_readably(self) -> None:
        for size in (1, 4, 20):
            with self.subTest(parameters=size):
                seen = self.measure(self.report(size))
                self.assertRegex(seen["opening"], "(?i)calibrated")
                self.assertTrue(self.printed.startswith(seen["opening"]))
                self.assertEqual(len(set(seen["names"])), size)
                self.assertEqual(seen["names"][0], ODD_NAME)
                self.assertIn(ODD_NAME, seen["labels"])
                self.assertGreaterEqual(seen["figures"], 5)
                self.assertEqual((seen["bold"], seen["too_wide"], seen["unreadable"]), (0, 0, []))
