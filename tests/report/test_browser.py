import html
import json
import re
import subprocess

import pytest
from browser import CHROMIUM, FLAGS
from report_cases import figure_names, made_up_sweep

from ifco.tools.report.writer import write_report

# The sandbox keeps the report from running scripts, and lets this page look into it.
PROBE = """
<iframe sandbox="allow-same-origin" width="360" height="640" srcdoc="%s"></iframe>
<script>onload = () => {
  const page = frames[0].document, root = page.documentElement;
  document.body.textContent = JSON.stringify({
    overflow: root.scrollWidth - root.clientWidth,
    images: [...page.images].map(image => [image.naturalWidth, image.clientWidth]),
    fetched: frames[0].performance.getEntriesByType("resource").map(entry => entry.name),
    status: page.querySelector(".status").innerText,
  });
};</script>
"""


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")
@pytest.mark.usefixtures("without_png")
def test_the_page_fits_a_phone_and_shows_every_figure(tmp_path):
    write_report(made_up_sweep({"scheme.name": ["reuse3", "x" * 120 + ":Mine"]}), tmp_path)
    probe = tmp_path / "probe.html"
    probe.write_text(PROBE % html.escape((tmp_path / "report.html").read_text("utf-8")), "utf-8")
    profile = f"--user-data-dir={tmp_path / 'profile'}"
    command = [CHROMIUM, *FLAGS, profile, "--dump-dom", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["overflow"] == 0
    assert seen["fetched"] == []
    assert seen["status"].startswith("Complete.")
    assert len(seen["images"]) == len(figure_names(tmp_path)) > 8
    assert all(natural > 0 and shown > 300 for natural, shown in seen["images"])
