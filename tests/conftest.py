import httpx
import pytest
import scipy.linalg  # noqa: F401 (loads its BLAS, for the limit below)
from hypothesis import settings
from playwright.sync_api import sync_playwright
from threadpoolctl import threadpool_limits

from tests.browsing import watched_page
from tests.support import Service, tool

settings.register_profile("quick", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("quick")
# With every core busy, BLAS is many times slower on several threads than on one.
threadpool_limits(1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # Each takes seconds, and a fresh machine has no browser.
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("data"), workers=2) as running:
        yield running


@pytest.fixture(scope="session")
def http(service):
    with httpx.Client(base_url=service.url, trust_env=False, timeout=120) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    path = tool("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, service):
    with watched_page(browser, service.url) as page:
        yield page
