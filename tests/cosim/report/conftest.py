"""A town's results, and a browser to read them in."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from selenium import webdriver

import cosim
from tests.cosim.day.town import town
from tests.cosim.report.pages import Page

# Without these, Chromium calls home on its own.
_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1240,1400"),
)


@pytest.fixture(scope="session")
def queueing(tmp_path_factory):
    """A run with overloads, a toll and queues."""
    city = town(tmp_path_factory.mktemp("town"), limits=(150, 400))
    city = replace(city, roads=replace(city.roads, limit_veh_h=np.array([np.inf, 5, np.inf])))
    return cosim.run(city, replications=8, workers=1)


@pytest.fixture(scope="session")
def saved(queueing, tmp_path_factory):
    return queueing.save(tmp_path_factory.mktemp("saved"))


@pytest.fixture(scope="package")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("chromium and chromedriver are not on PATH (Debian: chromium, chromium-driver)")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium has no sandbox for root.
    for flag in (*_FLAGS, *["--no-sandbox"] * as_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def page(browser):
    """Whatever a test does in it, the page must log nothing and request nothing."""
    opened = Page(browser)
    yield opened
    assert opened.console() == []
    assert opened.requests() == []
