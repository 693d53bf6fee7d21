"""The map page in a real browser, which is kept off the network."""

import math
import re
import shutil

import pytest
from PIL import Image

import nearopt as no
from nearopt.output import map_page

HOSTILE = "</script><img src=x onerror=\"document.title='ran'\"><!--"
LOCAL = ("file:", "data:")
IDS = ["007", "=1+1", HOSTILE]
# The last lies in the middle of the map, and the first 0.01 degrees of longitude to the west of it.
PLACES = [(60, 9.99), (60, 10.01), (60, 10)]


def in_a_browser(test):
    absent = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
    return pytest.mark.long(absent(test))


def write_page(path, points=PLACES, distance="great-circle"):
    problem = no.KMedian.from_points(points, 1, clients=IDS, distance=distance)
    no.save(no.solve(problem, lambda _: [0]), path)
    return path


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        no_hosts = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[no_hosts])


@pytest.fixture
def page(browser):
    """A tab that must end with no error, and must have asked for nothing but local files."""
    tab = browser.new_page(offline=True, viewport={"width": 1000, "height": 900})
    faults = []
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("request", lambda request: request.url.startswith(LOCAL) or faults.append(request.url))
    yield tab
    tab.close()
    assert faults == []


def middle_of(page):
    box = page.locator("canvas").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, box["width"] / 2 - 55


def id_at(page, x, y):
    page.mouse.move(x, y)
    tooltip = page.locator("#tooltip")
    return tooltip.locator("b").first.text_content() if tooltip.is_visible() else None


def test_the_source_has_its_text_escaped_and_needs_no_other_file(tmp_path):
    source = write_page(tmp_path / "plan.html").read_text()
    assert source.count("</script>") == 2
    assert "<img src=x" not in source
    assert re.findall(' src="([^;]*)', source) == ["data:image/png"]


@in_a_browser
@pytest.mark.parametrize("on_globe", [True, False])
def test_hovering_zooming_and_dragging(page, on_globe, tmp_path):
    path = tmp_path / "plan.html"
    write_page(path) if on_globe else write_page(path, [0, 2, 1], None)
    page.goto(path.as_uri())
    x, y, reach = middle_of(page)
    assert [id_at(page, x + side * reach, y) for side in (-1, 1, 0)] == IDS
    assert id_at(page, x + reach / 2, y) is None

    page.click("#zoom-out")
    assert id_at(page, x + reach / 2, y) == "=1+1"
    page.mouse.wheel(0, -240)  # twice as large, around the pointer
    page.wait_for_selector("#tooltip", state="hidden")
    assert id_at(page, x - reach / 2, y) == HOSTILE

    page.mouse.down()
    page.mouse.move(x, y + 50)
    page.mouse.up()
    assert id_at(page, x - reach, y + 50) == "007"

    page.click("#show-all")
    assert id_at(page, x, y) == HOSTILE
    assert page.title().startswith("k-median")
    assert HOSTILE in page.locator("td").all_text_contents()


@in_a_browser
def test_finding_an_id_and_the_scale_bar(page, tmp_path):
    page.goto(write_page(tmp_path / "plan.html").as_uri())
    # The places span 1,113 m on about 820 pixels, so that 140 pixels are 190 m.
    page.wait_for_selector("canvas[data-scale-bar='100 m']")
    page.fill("#search", "=1")
    page.press("#search", "Enter")
    x, y, _ = middle_of(page)
    assert id_at(page, x, y) == "=1+1"
    page.wait_for_selector("canvas[data-scale-bar='20 m']")


@in_a_browser
def test_the_street_map_is_fetched_only_when_asked_for(page, tmp_path, monkeypatch):
    monkeypatch.setattr(map_page, "_TILE_SERVER", tmp_path.as_uri())
    path = write_page(tmp_path / "plan.html")
    path.write_text(path.read_text().replace("img-src data:", "img-src data: file:"))

    level = 16
    column = int((10 + 180) / 360 * 2**level)
    row = int((1 - math.log(math.tan(math.radians(45 + 60 / 2))) / math.pi) / 2 * 2**level)
    tile = tmp_path / f"{level}/{column}/{row}.png"
    tile.parent.mkdir(parents=True)
    Image.new("RGB", (256, 256), "lime").save(tile)

    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("canvas[data-scale-bar]")
    assert asked == [path.as_uri()]

    page.check("#show-streets")
    page.wait_for_selector("text=The street map cannot be loaded.")  # the other tiles are absent
    page.wait_for_selector("#credit")
    page.wait_for_load_state("networkidle")
    page.locator("canvas").screenshot(path=tmp_path / "map.png")
    picture = Image.open(tmp_path / "map.png").convert("RGB")
    red, green, _ = picture.getpixel((picture.width // 2, picture.height // 2 + 9))
    assert green > red + 100
