"""A person at a real browser, who has a mouse, a finger on a phone, or only a keyboard."""

import numpy as np
from playwright.sync_api import expect

DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 320, "height": 640}, "has_touch": True, "color_scheme": "dark"}
SCREENS = {"mouse": DESKTOP, "finger": PHONE, "keyboard": DESKTOP}
MARKUP = "<img src=x onerror=alert(1)>'\"&amp;{{ 7*7 }}"
SECRET = "correct horse, båttery"
MOST_TABS = 150
PATIENCE_MS = 60_000  # it only ends a test that has failed

expect.set_options(timeout=PATIENCE_MS)


def open_page(browser, url, **options):
    """Return a page that notes its errors and requests, and whose timers the test winds on."""
    page = browser.new_page(base_url=str(url), **options)
    page.set_default_timeout(PATIENCE_MS)
    page.errors, page.asked = [], []
    page.on("pageerror", lambda error: page.errors.append(error))
    page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
    page.on("request", lambda request: page.asked.append(request.url))
    page.clock.install()
    page.goto(str(url))
    return page


def overflowing(page):
    """Return the start of each part of a page that is wider than its room."""
    return page.evaluate(
        "[document.documentElement, ...document.querySelectorAll('.card, .figure')]"
        ".filter(part => part.scrollWidth > part.clientWidth).map(part => part.outerHTML.slice(0, 80))"
    )


class Person:
    """Works a page with one of the three hands in `SCREENS`."""

    def __init__(self, page, hand):
        self.page, self.hand = page, hand

    def reach(self, target):
        """Press Tab, or Shift and Tab, until an element has the focus."""
        element = target.element_handle()
        for _ in range(MOST_TABS):
            key = element.evaluate(
                "e => e === document.activeElement ? null"
                " : e.compareDocumentPosition(document.activeElement) & 4 ? 'Shift+Tab' : 'Tab'"
            )
            if key is None:
                return
            self.page.keyboard.press(key)
        raise AssertionError(f"the keyboard cannot reach {target}")

    def press(self, target):
        if self.hand == "keyboard":
            self.reach(target)
            self.page.keyboard.press("Enter")
        elif self.hand == "finger":
            target.tap()
        else:
            target.click()

    def follow(self, target):
        """Press a link or a button, and wait for the page that it leads to, which must fit the screen."""
        with self.page.expect_navigation():
            self.press(target)
        assert overflowing(self.page) == []

    def fill(self, target, text):
        if self.hand == "keyboard":
            self.reach(target)
        target.fill(text)

    def drag(self, target, start, stop):
        """Drag between two places, which are given as shares of an element's width and height."""
        target.scroll_into_view_if_needed()
        box = target.bounding_box()
        path = np.linspace(start, stop, 4) * [box["width"], box["height"]] + [box["x"], box["y"]]
        if self.hand == "finger":
            screen = self.page.context.new_cdp_session(self.page)
            touches = [[{"x": x, "y": y}] for x, y in path.tolist()]
            for kind, points in zip(["Start", "Move", "Move", "Move", "End"], [*touches, []], strict=True):
                screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        else:
            self.page.mouse.move(*path[0])
            self.page.mouse.down()
            self.page.mouse.move(*path[-1], steps=2)
            self.page.mouse.up()

    def go_to(self, tab):
        """Open a page by the console's own menu."""
        menu = self.page.get_by_role("navigation", name="Console")
        link = menu.get_by_role("link", name=tab, exact=True)
        if not link.count():
            self.press(menu.locator("summary"))
        self.follow(link)

    def log_in(self, name):
        """Log in as the operator, which leads back to the same page."""
        page = self.page
        self.follow(page.get_by_role("link", name="Log in as the operator"))
        self.fill(page.get_by_label("Your name"), name)
        self.fill(page.get_by_label("secret"), SECRET)
        self.follow(page.get_by_role("button", name="Log in"))
