import os
from urllib.parse import urlsplit

import pytest

from tests.browser import driver

# Compiling Streamlit's scripts is over half of a page's load, and one process does it only once.
_ONE_PROCESS = ("--process-per-site", "--js-flags=--no-flush-bytecode --no-script-streaming")
# Without a graphics card, animations take the cores that the server needs.
_USUAL = {"reduced_motion": "reduce", "permissions": ["clipboard-read", "clipboard-write"]}
# Streamlit animates a fold even so. Playwright scrolls inside one that is half open, which then
# moves the target between the press and the release.
_INSTANT_FOLDS = """HTMLDetailsElement.prototype.animate = function () {
  this.style.height = this.style.overflow = "";
  return Element.prototype.animate.call(this, null, 0);
}"""


def still_context(browser, **options):
    context = browser.new_context(**_USUAL, **options)
    context.add_init_script(_INSTANT_FOLDS)
    return context


def require(found, what):
    if not found:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"{what} is not installed")
    return found


@pytest.fixture(scope="package")
def browser():
    require(driver.find_chromium(), "Chromium")
    with driver.chromium(*_ONE_PROCESS) as browser:
        yield browser


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    require(driver.find_chromium(), "Chromium")
    folder = tmp_path_factory.mktemp("server")
    with driver.serve(folder) as process:
        yield process
    assert "Traceback" not in (folder / "server.log").read_text()
    assert process.returncode == 0  # a service manager takes any other for a failure


@pytest.fixture(scope="package")
def forgetful_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forgetful")
    with driver.serve(folder, **driver.FORGETFUL) as process:
        yield process
    assert "Traceback" not in (folder / "server.log").read_text()


@pytest.fixture(scope="package")
def usual_context(browser):
    """Its pages share Streamlit's compiled scripts, but each is a session of its own."""
    context = still_context(browser)
    blank = context.new_page()  # which keeps the process alive from test to test
    blank.route("**", lambda route: route.fulfill(content_type="text/html", body=""))
    blank.goto("http://127.0.0.1/")
    return context


@pytest.fixture
def new_visitor(browser, usual_context):
    """With any of a context's options, the page shares nothing.

    No page may call another origin or hit a script error.
    """
    opened, faults = [], []

    def open_page(url, width=1366, height=768, **options):
        context = still_context(browser, **options) if options else None
        page = (context or usual_context).new_page()
        opened.append(context or page)
        page.set_viewport_size({"width": width, "height": height})
        page.set_default_timeout(driver.PATIENCE_MS)

        def check_origin(request):
            target = urlsplit(request.url)
            if (
                target.scheme not in ("data", "blob", "file")
                and target.netloc != urlsplit(url).netloc
            ):
                faults.append(request.url)

        page.on("request", check_origin)
        page.on("websocket", check_origin)
        page.on("pageerror", faults.append)
        driver.visit(page, url)
        return page

    yield open_page
    for one in opened:
        one.close()
    assert not faults
