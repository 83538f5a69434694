"""Opens a page in the system's Chromium with the network blocked.

with chromium() as browser, visit(browser, path) as seen:
    seen.page.click("button")
    assert seen.problems == []
"""

import os
import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")


@dataclass
class Visit:
    """A Playwright page, and what it has done that an offline page should not."""

    page: Any
    requests: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    dialogs: list[str] = field(default_factory=list)

    @property
    def problems(self):
        return self.requests + self.errors + self.dialogs


def _unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}, and CI must run the browser tests")
    pytest.skip(reason)


@contextmanager
def chromium():
    """The browser. Without one the test is skipped, or fails if the CI environment variable is set."""
    executable = next(filter(None, map(shutil.which, NAMES)), None)
    if executable is None:
        _unavailable("no Chromium is on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _unavailable("Playwright is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def visit(browser, path, width=1280, height=860):
    """Load a file. Every other request is blocked and recorded, as are console errors and dialogs."""
    address = Path(path).resolve().as_uri()
    context = browser.new_context(viewport={"width": width, "height": height}, offline=True)
    seen = Visit(context.new_page())

    def gate(route):
        if route.request.url == address:
            route.continue_()
        else:
            seen.requests.append(route.request.url)
            route.abort()

    def dismiss(dialog):
        seen.dialogs.append(dialog.message)
        dialog.dismiss()

    context.route("**/*", gate)
    seen.page.on("console", lambda message: message.type == "error" and seen.errors.append(message.text))
    seen.page.on("pageerror", lambda error: seen.errors.append(str(error)))
    seen.page.on("dialog", dismiss)
    try:
        seen.page.goto(address)
        yield seen
    finally:
        context.close()
