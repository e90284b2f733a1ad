import os
from urllib.parse import urlsplit

import pytest

from tests.browser import driver


def require(found, what):
    if not found:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"{what} is not installed")
    return found


@pytest.fixture(scope="package")
def browser():
    require(driver.find_chromium(), "Chromium")
    with driver.chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    require(driver.find_chromium(), "Chromium")
    folder = tmp_path_factory.mktemp("server")
    with driver.serve(folder) as process:
        yield process
    assert "Traceback" not in (folder / "server.log").read_text()


@pytest.fixture
def new_visitor(browser):
    """Opens pages that share nothing. None may call another origin or hit a script error."""
    contexts, faults = [], []

    def open_page(url, width=1366, height=768, **options):
        size = {"width": width, "height": height}
        # Without a graphics card, animations take the cores that the server needs.
        contexts.append(browser.new_context(viewport=size, reduced_motion="reduce", **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(driver.PATIENCE_MS)

        def check_origin(request):
            target = urlsplit(request.url)
            if (
                target.scheme not in ("data", "blob", "file")
                and target.netloc != urlsplit(url).netloc
            ):
                faults.append(request.url)

        contexts[-1].on("request", check_origin)
        page.on("websocket", check_origin)
        page.on("pageerror", faults.append)
        driver.visit(page, url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
