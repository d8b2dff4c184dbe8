"""Start `cardiomap review`, and use it as a program or in Chromium. The benchmark uses this too."""

import http.client
import json
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from tests.report.browsing import LAPTOP


class Server:
    def __init__(self, process):
        self.process, self.address = process, process.stdout.readline().strip()
        self.parts = urlsplit(self.address)
        assert self.parts.hostname == "127.0.0.1", self.address

    def send(self, path, body=None, headers=None):
        """The status and the text of the answer."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.parts.port, timeout=120)) as link:
            link.request("GET" if body is None else "POST", path, body, headers or {})
            answer = link.getresponse()
            return answer.status, answer.read().decode()

    def ask(self, name, query="", **body):
        status, text = self.send(f"/{name}?{self.parts.query}&{query}", json.dumps(body) if body else None)
        return status, json.loads(text)


@contextmanager
def serving(*arguments):
    command = [sys.executable, "-m", "cardiomap", "review", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(process)
        finally:
            process.kill()


@contextmanager
def visiting(browser, server, **options):
    """The page, once it shows the recording. An error in a script, or a request to another address, is a failure."""
    faults, own = [], (f"http://{server.parts.netloc}/", "blob:")
    with browser.new_context(**{"viewport": LAPTOP} | options) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.goto(server.address)
        try:
            page.wait_for_selector("#measures")
            saved(page)
            yield page
        finally:
            assert not faults, faults


def saved(page):
    """Wait until the server has answered all, and the flat views are drawn."""
    page.evaluate(
        """async () => {
            const frame = () => new Promise(requestAnimationFrame);
            do {
                await frame();
                await frame();
            } while (document.querySelector("[data-busy], canvas[aria-busy=true]"));
        }"""
    )
