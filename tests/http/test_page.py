"""The page, in headless Chromium. With `$SAIL_SCREENSHOTS`, pictures go to that folder."""

import os

from conftest import eventually
from selenium.webdriver import ActionChains, Keys

MARKUP = "<img src=x onerror=document.title='broken'>"
HOSTILE = f""":v {{ <javascript:document.title='broken'> :says "{MARKUP}" .
    :v ng:definedBy '''CONSTRUCT {{ ?s :repeats ?o }} {{ ?s :says ?o FILTER(?o != "{MARKUP}!") }}''' }}"""


def find(browser, selector):
    return browser.find_elements("css selector", selector)


def shows(browser, selector, text):
    eventually(
        lambda: text in browser.execute_script("return document.querySelector(arguments[0]).innerText", selector)
    )


def press(browser, *keys, control=False):
    chain = ActionChains(browser)
    (
        chain.key_down(Keys.CONTROL).send_keys(*keys).key_up(Keys.CONTROL) if control else chain.send_keys(*keys)
    ).perform()


def tab_to(browser, selector):
    for _ in range(60):
        press(browser, Keys.TAB)
        if browser.execute_script("return document.activeElement.matches(arguments[0])", selector):
            return
    raise AssertionError(f"Tab does not reach {selector}")


def picture(browser, name):
    for scheme in ["light", "dark"] if (folder := os.environ.get("SAIL_SCREENSHOTS")) else []:
        browser.execute_cdp_cmd(
            "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
        )
        browser.save_screenshot(f"{folder}/{name}-{scheme}.png")


def test_querying_by_keyboard(serve, browser):
    server = serve("--data", "examples/institute.trig")
    browser.get(server.url)
    eventually(lambda: "/views" in server.logged())
    tab_to(browser, "#editor textarea")
    press(browser, "a", control=True)
    press(browser, "SELECT * FROM :inst")
    press(browser, " ", control=True)
    press(browser, " { ?person :name ?name }")
    press(browser, Keys.ENTER, control=True)
    shows(browser, "#results", ':cleo\t"Cleo"')
    assert [keyword.text for keyword in find(browser, ".cm-keyword")] == ["SELECT", "FROM"]
    picture(browser, "query")
    press(browser, " oops")
    tab_to(browser, "#run")
    press(browser, Keys.ENTER)
    shows(browser, "#results", "syntax error")
    fetched = browser.execute_script("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert fetched and all(url.startswith(server.url) for url in fetched)


def test_graphs_and_proofs(serve, browser):
    browser.get(serve("--data", "examples/institute.trig", "--data", "examples/rota.trig").url + "/#graphs")
    eventually(lambda: find(browser, ".node"))
    next(node for node in find(browser, ".node") if ":institute" in node.get_attribute("textContent")).click()
    shows(browser, "#statements", ":employs")
    assert find(browser, ".edge.negated") and len(find(browser, ".halo")) == 3
    next(row for row in find(browser, "tr.explained") if ":employs" in row.text).click()
    shows(browser, "#proof", ":leftIn ?")
    picture(browser, "graphs")
    next(node for node in find(browser, ".node") if ":dayShift" in node.get_attribute("textContent")).click()
    shows(browser, "#statements", "undefined")
    tab_to(browser, "button.undefined")
    press(browser, Keys.ENTER)
    shows(browser, "#proof", "cycle through negation")
    picture(browser, "undefined")


def test_markup_stays_text(serve, browser):
    server = serve(data=HOSTILE)
    browser.get(server.url)
    eventually(lambda: find(browser, ".CodeMirror"))
    find(browser, "#run")[0].click()
    shows(browser, "#results", MARKUP)
    shows(browser, "#results", "javascript:")
    find(browser, "a[href='#graphs']")[0].click()
    eventually(lambda: find(browser, "button.derived"))[0].click()
    shows(browser, "#proof", f"{MARKUP}!")
    assert not find(browser, "main img, main a") and browser.title == "sail"
