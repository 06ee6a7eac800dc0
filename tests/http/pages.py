"""Uses the page as a person would. With `$SAIL_SCREENSHOTS`, pictures go to that folder."""

import os
from urllib.parse import urlencode

from selenium.common import TimeoutException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait

DESKTOP, PHONE = (1280, 900), (390, 844)
# The elements that match and are shown. An editor is in a shadow root.
FIND = """const roots = [document, ...[...document.querySelectorAll(".editor")].map(editor => editor.shadowRoot)];
const found = roots.flatMap(root => [...root.querySelectorAll(arguments[0])])
    .filter(element => element.checkVisibility() && element.textContent.includes(arguments[1]));"""


def iri(name):
    return f"<http://example.org/{name}>"


class Page:
    def __init__(self, browser):
        self.browser = browser
        self.resize(DESKTOP)

    def resize(self, size):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": size == PHONE}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def open(self, server, section="query", **parameters):
        self.browser.get("about:blank")
        self.browser.get(f"{server.url}/#{section}?{urlencode(parameters)}".rstrip("?"))
        self.one(f"#{section}-section")

    def reload(self):
        self.browser.refresh()
        self.one("main > [id$=section]")

    def script(self, text, *arguments):
        return self.browser.execute_script(text, *arguments)

    def all(self, selector, text=""):
        return self.script(FIND + "return found", selector, text)

    def one(self, selector, text=""):
        """Waits for it."""
        try:
            return WebDriverWait(self.browser, 60, 0.05).until(lambda _: self.all(selector, text))[0]
        except TimeoutException:
            raise AssertionError(f"no {selector} has {text!r} in:\n{self.texts('body')[0][:3000]}") from None

    def texts(self, selector):
        return self.script(FIND + "return found.map(own => own.innerText ?? own.textContent)", selector, "")

    def rows(self, selector):
        """The rows of a table, once it is there."""
        self.one(f"{selector} tbody tr")
        return [" ".join(text.split()) for text in self.texts(f"{selector} tbody tr")]

    def click(self, selector, text=""):
        self.one(selector, text).click()

    def press(self, *keys, control=False):
        chain = ActionChains(self.browser, duration=0)
        if control:
            chain.key_down(Keys.CONTROL).send_keys(*keys).key_up(Keys.CONTROL).perform()
        else:
            chain.send_keys(*keys).perform()

    def tab_to(self, selector, text=""):
        target = self.one(selector, text)
        for _ in range(100):
            if self.script("return arguments[0].matches(':focus')", target):
                return
            self.press(Keys.TAB)
        raise AssertionError(f"Tab does not reach {selector}")

    def write(self, text, selector=".cm-content"):
        """Replaces what an editor or a field has, as pasting does."""
        self.click(selector)
        self.press("a", control=True)
        self.browser.execute_cdp_cmd("Input.insertText", {"text": text})

    def written(self):
        return "\n".join(line.rstrip("\n") for line in self.texts(".cm-line"))

    def run(self, text):
        self.write(text)
        self.click("#run")

    def ask(self, statement):
        self.write(statement, ".question")
        self.press(Keys.ENTER)

    def give_token(self, token):
        self.write(token, "#token")
        self.press(Keys.ENTER)

    def is_in_sight(self, element):
        """Whether all of its width is on the screen, and nothing covers its middle."""
        return self.script(
            """const { left, right, top, bottom } = arguments[0].getBoundingClientRect();
            const seen = document.elementFromPoint((left + right) / 2, (top + bottom) / 2);
            return left >= 0 && right <= innerWidth && arguments[0].contains(seen)""",
            element,
        )

    def overflows(self):
        return self.script("return document.documentElement.scrollWidth > document.documentElement.clientWidth")

    def picture(self, name):
        for scheme in ["dark", "light"] if (folder := os.environ.get("SAIL_SCREENSHOTS")) else []:
            features = [{"name": "prefers-color-scheme", "value": scheme}]
            self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
            self.browser.save_screenshot(f"{folder}/{name}-{scheme}.png")
