"""Pages in a real browser, with ids that would do harm if they were not kept as text."""

import html
import re
import shutil
import subprocess

import pytest

import nearopt as no

HOSTILE = "</td><script>document.title='ran'</script>$\\bad{$"


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
@pytest.mark.parametrize("kind", ["report", "sweep"])
def test_a_page_stands_alone_and_keeps_text_as_text(kind, tmp_path):
    problem = no.KMedian.from_points([0, 1, 9], 1, clients=[HOSTILE, "b", "c"])
    algorithm = no.Algorithm(HOSTILE, lambda problem: [0], 1.01)
    made = (
        no.verify(problem, algorithm)
        if kind == "report"
        else no.sweep({HOSTILE: problem}, algorithm)
    )
    made.to_html(path := tmp_path / "page.html")
    options = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    command = ["chromium", *options.split(), f"--user-data-dir={tmp_path}", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<script" not in dom
    assert f"<td>{html.escape(HOSTILE, quote=False)}</td>" in dom
    assert "violated" in dom
    assert [source[:15] for source in re.findall(r'(?:src|href)="([^"]*)', dom)] == [
        "data:image/png;"
    ] * 2
