"""Reports in a real browser, on a wide screen and on a phone."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import cpecon

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "chrome"))), None)
WIDTHS = (1200, 360)
# A report runs no script, and a window cannot be as narrow as a phone. So each report is measured in a frame.
MEASURE = """<pre id="out"></pre><script>
onload = () => out.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, image = page.images[0];
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    loaded: [...page.images].every(each => each.naturalWidth > 0),
    shrunk: image.naturalWidth / image.width,
    finding: page.querySelector(".finding").innerText,
  };
}));
</script>"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")
def test_reports_fit_a_wide_and_a_narrow_screen(tmp_path):
    rate, macro = cpecon.datasets.load("real_interest"), cpecon.datasets.load("us_macro")
    reports = {
        "2 changes in <b>rate</b>": cpecon.detect(rate["rate"].rename("<b>rate</b>")),
        "of the 2 series broke": cpecon.detect(macro, ["infl", "unemp"]),
        "2 breaks": cpecon.BreakRegression.from_formula("rate ~ 1", rate).fit(),
    }
    frames = []
    for result in reports.values():
        result.report(tmp_path / "report.html")
        source = html.escape((tmp_path / "report.html").read_text(encoding="utf-8"))
        frames += [f'<iframe width="{width}" height="800" srcdoc="{source}"></iframe>' for width in WIDTHS]
    (page := tmp_path / "frames.html").write_text(f'<meta charset="utf-8">{"".join(frames)}{MEASURE}', encoding="utf-8")

    offline = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [BROWSER, "--headless", "--no-sandbox", "--disable-gpu", f"--user-data-dir={tmp_path / 'profile'}"]
    env = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}  # it hangs under the sanitizer
    run = subprocess.run(
        [*command, *offline, "--dump-dom", page.as_uri()], capture_output=True, timeout=300, check=True, env=env
    )
    measured = json.loads(html.unescape(re.search(r'<pre id="out">(.*?)</pre>', run.stdout.decode(), re.DOTALL)[1]))

    for each, finding in zip(measured, [finding for finding in reports for _ in WIDTHS], strict=True):
        assert each["overflow"] == 0 and each["loaded"] and finding in each["finding"]
        assert each["shrunk"] < 2.5  # any more, and the plot's labels could not be read
