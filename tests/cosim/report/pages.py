"""Ways to read a report: as a file, and in the browser."""

import json
import re
from base64 import b64decode
from html import unescape

import numpy as np
from selenium.webdriver import ActionChains
from selenium.webdriver.support.wait import WebDriverWait

from cosim.report import write_report


def written(results, folder):
    folder.mkdir(exist_ok=True)
    write_report(results, folder)
    return folder


def text_of(folder):
    """What a reader sees without scripts."""
    main = re.search("<main>(.*)</main>", (folder / "report.html").read_text("utf-8"), re.DOTALL)[1]
    return " ".join(unescape(re.sub("<[^>]*>", " ", main)).split())


def data_of(folder):
    """The data in the page, with its arrays unpacked."""

    def unpacked(value):
        if "packed" not in value:
            return value
        return np.frombuffer(b64decode(value["bytes"]), "<" + value["packed"]).astype(float) * value["scale"]

    script = re.search('<script id="data"[^>]*>(.*?)</script>', (folder / "report.html").read_text("utf-8"))
    return json.loads(script[1], object_hook=unpacked)


class Page:
    def __init__(self, browser):
        self.browser, self.addresses = browser, set()
        self.run = browser.execute_script

    def open(self, folder):
        address = (folder / "report.html").as_uri()
        self.addresses.add(address)
        self.browser.get(address)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def text(self, selector):
        return " ".join(self.find(selector).text.split())

    def pixels(self, canvas):
        return self.run("return document.getElementById(arguments[0]).toDataURL()", canvas)

    def wait_until(self, condition):
        WebDriverWait(self.browser, 30, poll_frequency=0.05).until(lambda _: condition())

    def point_at(self, selector, x=None, y=None):
        """Move the mouse to a point of an element, or else its middle, and return the tooltip."""
        element = self.find(selector)
        self.browser.execute_async_script(
            "arguments[0].scrollIntoView({block: 'center'});"
            "requestAnimationFrame(() => requestAnimationFrame(arguments[1]))",
            element,
        )
        size = element.size
        offset = (0, 0) if x is None else (round(x - size["width"] / 2), round(y - size["height"] / 2))
        ActionChains(self.browser, duration=0).move_to_element_with_offset(element, *offset).perform()
        return self.text("#tooltip")

    def point_at_station(self, index):
        return self.point_at("#markers", *self.run(f"return cityMap.stations.centres[{index}]"))

    def console(self):
        return self.browser.get_log("browser")

    def requests(self):
        events = (json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance"))
        sent = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
        ours = [each["request"]["url"] for each in sent if each["documentURL"] in self.addresses]
        assert self.addresses <= set(ours), "the log must at least show the pages themselves"
        return [url for url in ours if url not in self.addresses and not url.startswith("data:")]
