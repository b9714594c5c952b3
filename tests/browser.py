"""A page in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from tests.markers import require


@contextmanager
def opened_page(url, own=None):
    """It must cause no error or dialog, and no request but to addresses that start as its `own`."""
    require("browser")
    if not (browser := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    faults = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda sent: sent.url.startswith(own or url) or faults.append(sent.url))
        for event in ("pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.goto(url)
        yield page
        page.wait_for_function(
            "() => [...document.querySelectorAll('.chart')].every((c) => c.querySelector('svg'))"
        )
    assert not faults, faults
