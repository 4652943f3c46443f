"""The page in Chromium, against a scripted gateway.

Set FACEWIRE_SCREENSHOTS to a folder to get a picture of every state at each size.
"""

import base64
import io
import json
import mimetypes
import os
import queue
import re
import shutil
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Response
from websockets.sync.server import serve

from benchmarks.browser.driver import launch

ROOT = Path(__file__).parents[3]
PAGE = ROOT / "facewire" / "web" / "page"
AXE = ROOT / "tools" / "page" / "node_modules" / "axe-core" / "axe.min.js"
SCREENSHOTS = os.environ.get("FACEWIRE_SCREENSHOTS")
SIZES = {"phone": (360, 740), "laptop": (1366, 768)}
if SCREENSHOTS:
    SIZES = {"sideways": (740, 360), **SIZES}
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; "
    "media-src blob:; connect-src 'self'"
)
INVITATION = "481920-7305-5196@call.example.org"
SCRIPT = "<img src=x onerror=alert(1)><script>alert(1)</script>"
LIMITS = {"side": 320, "fps": 5, "videoBitrate": 500_000, "name": 40, "text": 500}
LIMITS |= {"snapshotSide": 480, "snapshotBytes": 20_000}
ANA = {"number": 1, "name": "Ana", "viaGateway": False, "isCutOff": False, "hasFace": True}
ANA |= {"forwardedBy": None, "forwardsForYou": False}
STATE = {"people": [ANA], "hasPicture": True, "faceSeen": True, "link": "good", "delayMs": 240}
STATE |= {"kbpsOut": 14.2, "kbpsIn": 11.8, "bytesOut": 420_000, "bytesIn": 380_000}
STATE |= {"showing": None, "canShow": True, "incoming": []}
needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")


class Visit:
    """A browser, and a gateway that says only what the test tells it to."""

    def __init__(self, browser):
        self.browser = browser
        self.url = self.socket = None
        self.is_public, self.sizes = False, list(SIZES.items())
        self.heard = queue.SimpleQueue()

    def serve_file(self, connection, request):
        if request.path == "/socket":
            return None
        file = PAGE / (request.path[1:] or "index.html")
        headers = {"Content-Type": mimetypes.guess_type(file)[0], "Content-Security-Policy": POLICY}
        return Response(200, "OK", Headers(headers, Connection="close"), file.read_bytes())

    def serve_socket(self, socket):
        self.socket = socket
        rates = {"bitrate": None, "rates": [8000, 16000, 64000], "limits": LIMITS}
        self.say("welcome", isPublic=self.is_public, name="", iceServers=[], server="", **rates)
        with suppress(ConnectionClosed):
            while True:
                try:
                    message = json.loads(socket.recv(timeout=2))
                except TimeoutError:  # the page takes a long silence for a dead connection
                    socket.send('{"type": "unknown to the page"}')
                    continue
                if message["type"] != "candidate":
                    self.heard.put(message)

    def open(self, fragment="", is_public=False):
        self.is_public, self.heard = is_public, queue.SimpleQueue()
        self.browser.open(self.url + fragment)
        self.browser.wait_for("!document.querySelector('#join').disabled")

    def say(self, type, **fields):
        self.socket.send(json.dumps({"type": type, **fields}))

    def state(self, **changes):
        self.say("state", **STATE | changes)

    def hear(self, *types):
        """The page's next messages must be these, in any order. Gives the first named."""
        heard = [self.heard.get(timeout=20) for _ in types]
        assert sorted(each["type"] for each in heard) == sorted(types)
        self.last = {each.pop("type"): each for each in heard}
        return self.last[types[0]]

    def attach(self, phase="lobby"):
        key = self.hear("attach")["key"]
        self.say("attached", key="key", phase=phase)
        return key

    def answer(self):
        offer = json.dumps(self.last["offer"]["sdp"])
        self.say("answer", sdp=self.browser.evaluate(f"standIn.answer({offer})"))

    def sees(self, selector, text=""):
        """Waits until the element is shown, and holds the text."""
        self.browser.wait_for(
            f"[...document.querySelectorAll({json.dumps(selector)})].some("
            f"(each) => each.checkVisibility() && each.textContent.includes({json.dumps(text)}))"
        )

    def inspect(self, name):
        """At each size, nothing may stick out sideways, and axe-core may find no violation."""
        browser = self.browser
        if AXE.exists() and not browser.evaluate("'axe' in window"):
            browser.command("Runtime.evaluate", expression=AXE.read_text(encoding="utf-8"))
        self.sizes.reverse()  # so that the first needs no new layout
        for size, (width, height) in self.sizes:
            browser.resize(width, height)
            if SCREENSHOTS:
                browser.screenshot(Path(SCREENSHOTS, f"{name}-{size}.png"))
            assert browser.evaluate("document.documentElement.scrollWidth") <= width, (name, size)
            if AXE.exists():
                run = "axe.run({resultTypes: ['violations'], preload: false})"
                found = browser.evaluate(f"{run}.then((result) => result.violations)")
                faults = [(each["id"], node["html"]) for each in found for node in each["nodes"]]
                assert not faults, (name, size)


@pytest.fixture(scope="module")
def shared_visit(tmp_path_factory):
    camera = tmp_path_factory.mktemp("page") / "camera.y4m"
    ramp = np.linspace(60, 200, 640).astype(np.uint8).tobytes() * 360
    camera.write_bytes(b"YUV4MPEG2 W640 H360 F5:1 Ip C420jpeg\nFRAME\n" + ramp + b"x" * 115_200)
    flags = "--allow-loopback-in-peer-connection", "--force-prefers-reduced-motion"
    with launch(camera=camera, flags=flags) as browser:
        visit = Visit(browser)
        browser.preload(Path(__file__).with_name("stand_in.js").read_text(encoding="utf-8"))
        with serve(visit.serve_socket, "127.0.0.1", 0, process_request=visit.serve_file) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            visit.url = f"http://127.0.0.1:{server.socket.getsockname()[1]}/"
            yield visit
            browser.open("about:blank")


@pytest.fixture
def visit(shared_visit):
    yield shared_visit
    browser = shared_visit.browser
    browser.evaluate("(sessionStorage.clear(), localStorage.clear())")
    errors, browser.errors = browser.errors, []
    assert errors == []


def test_the_page_is_small_and_names_no_other_site():
    files = list(PAGE.iterdir())
    assert sum(file.stat().st_size for file in files) < 200_000
    for file in files:
        addresses = re.findall(r"\w+://[\w.]+", file.read_text(encoding="utf-8"))
        assert set(addresses) <= {"http://www.w3.org"}


@needs_chromium
def test_from_a_link_through_a_call(visit):
    browser = visit.browser
    visit.open("#" + INVITATION.replace("@", "%40"), is_public=True)
    visit.sees("#trust-public", "sees and hears")
    visit.inspect("invited")
    assert visit.heard.empty()

    browser.click("#camera-on")
    assert visit.attach() is None
    assert visit.hear("preview", "controls", "offer") == {"bitrate": None, "invitation": INVITATION}
    media = re.findall(r"m=(\w+).*?a=(sendrecv|recvonly)", visit.last["offer"]["sdp"], re.S)
    assert media == [("audio", "sendrecv"), ("video", "sendrecv"), ("video", "recvonly")]
    visit.answer()
    visit.sees("#self-label", "Plain camera")
    visit.inspect("plain-camera")
    visit.say("phase", phase="preview")
    visit.state(people=[])
    browser.evaluate("standIn.draw(2, '#786')")
    visit.sees("#self-label", "As others see you")
    assert browser.wait_for("standIn.received('peer', 1, 'frameWidth')") == LIMITS["side"]
    browser.evaluate("(rate.value = 16000, rate.dispatchEvent(new Event('change')))")
    assert visit.hear("preview")["bitrate"] == 16000
    browser.type("#name", "Ben")
    visit.inspect("preview")

    browser.key("Enter")
    assert visit.hear("join") == {"name": "Ben", "bitrate": 16000, "invitation": INVITATION}
    visit.sees("h1:focus", "Joining")
    visit.inspect("joining")
    visit.say("invitation", invitation=INVITATION, link=None, qr=None)
    visit.say("phase", phase="call")
    sound = "standIn.received('page', 0, 'totalAudioEnergy')"
    browser.wait_for(sound)  # before there is a picture
    browser.evaluate("standIn.draw(1, '#68a')")
    for step in range(40):
        visit.state(kbpsOut=14 + np.sin(step), kbpsIn=9 + 2 * np.cos(step / 3))
    browser.wait_for("remote.videoWidth && !remote.paused && !remote.muted && !voice.srcObject")
    browser.wait_for(f"{sound}.then((energy) => energy > {browser.evaluate(sound)})")
    visit.sees("#link-used", "0.80 MB")
    visit.sees("#device-used", "MB")
    visit.inspect("call")

    browser.click("#show")
    visit.sees("#aim", "your room included")
    visit.inspect("aiming")
    jpeg = visit.hear("show")["jpeg"]
    still = np.asarray(Image.open(io.BytesIO(base64.b64decode(jpeg))).convert("L"))
    assert still.shape == (270, 480) and still[0, 0] < still[0, -1]  # whole, and not mirrored
    visit.state(showing=0.4, incoming=[{"number": 1, "name": "Ana", "progress": 0.7}])
    visit.sees("#receiving", "Ana")
    visit.inspect("stills-under-way")
    browser.click("#stop-sending")
    assert visit.hear("show") == {"jpeg": None}
    visit.say("snapshot", number=2, name=SCRIPT, jpeg=jpeg)
    browser.wait_for("snapshot.naturalWidth === 480")
    visit.inspect("still")
    browser.key("Escape")

    stranger = ANA | {"number": 2, "name": SCRIPT, "viaGateway": True, "isCutOff": True}
    visit.state(people=[ANA, stranger], link="down")
    visit.say("text", number=2, name=SCRIPT, text=SCRIPT)
    visit.sees("#people li", SCRIPT + "via a gateway")
    visit.sees("#unread", "1")
    browser.click("#mute")
    assert visit.hear("controls") == {"muted": True, "paused": False}
    browser.click("#pause")
    assert visit.hear("controls") == {"muted": True, "paused": True}
    assert browser.evaluate("[standIn.audio.enabled, standIn.video.enabled]") == [False, False]
    visit.sees("#show[aria-disabled=true]")
    visit.inspect("link-down")
    browser.click("#chat")
    browser.type("#message", "Can you hear me?")
    browser.key("Enter")
    visit.say("text", number=None, name="Ben", **visit.hear("text"))
    visit.sees("#messages .own", "Can you hear me?")
    visit.sees("#messages p", SCRIPT + SCRIPT)
    assert browser.evaluate("document.querySelectorAll('[onerror], body script').length") == 0
    visit.inspect("messages")

    browser.click("#hang-up")
    visit.hear("hangUp")
    visit.say("ended", reason="hung-up", text="")
    visit.sees("#summary", "0.80 MB")
    assert browser.evaluate("[standIn.audio.readyState, standIn.video.readyState]") == ["ended"] * 2
    visit.inspect("hung-up")


@needs_chromium
def test_a_call_outlives_a_reload_and_a_lost_socket(visit):
    browser = visit.browser
    visit.open()
    visit.attach()
    visit.hear("controls")
    visit.sees("#trust-local", "your own computer")
    visit.inspect("lobby")
    browser.click("#start")
    while visit.heard.get(timeout=20)["type"] != "start":
        pass
    pattern = np.random.default_rng(0).integers(2, size=(33, 33))
    qr, link = ["".join(map(str, row)) for row in pattern], f"https://example.org/#{INVITATION}"
    visit.say("invitation", invitation=INVITATION, link=link, qr=qr)
    visit.say("phase", phase="waiting")
    visit.sees("#invite-text", link)
    drawn = "qr.getContext('2d').getImageData(4, 4, 33, 33).data.filter((_, at) => at % 4 === 0)"
    assert browser.evaluate(f"[...{drawn}]") == (255 - 255 * pattern).ravel().tolist()
    visit.inspect("waiting")
    browser.click("#mute")
    while visit.heard.get(timeout=20)["type"] != "controls":
        pass

    browser.reload()
    assert visit.attach("call") == "key"
    assert visit.hear("controls", "offer")["muted"]
    assert not browser.evaluate("standIn.audio.enabled")
    visit.state(hasPicture=False)
    visit.sees("#no-picture", "on its way")

    visit.socket.close()
    visit.sees("#link-state", "Reconnecting")
    visit.inspect("reconnecting")
    visit.attach("lobby")  # the guest's process has gone
    assert visit.hear("join", "controls", "offer")["invitation"] == INVITATION

    visit.say("answer", sdp="nothing that connects")
    visit.hear("offer")
    visit.say("answer", sdp="nothing that connects")
    visit.hear("hangUp")
    visit.sees("[data-reason=no-media] #advice", "firewall")
    visit.inspect("no-media")


@needs_chromium
def test_a_refused_secret_is_not_tried_again_unasked(visit):
    visit.open("#" + INVITATION, is_public=True)
    visit.browser.click("#camera-on")
    visit.attach()
    visit.hear("preview", "controls", "offer")
    visit.say("ended", reason="wrong-secret", text="")
    visit.browser.click("#back")
    visit.browser.click("#camera-on")
    visit.attach()
    visit.hear("controls", "offer")
    visit.browser.click("#join")
    visit.hear("join")
    visit.socket.close()  # before the room's verdict
    visit.attach()
    visit.hear("controls")
    visit.sees("[data-reason=lost]")
    assert visit.heard.empty()


@needs_chromium
def test_every_ending_says_what_to_do(visit):
    reasons = "left bad-invitation wrong-secret no-room full locked other-server gateway-full lost "
    reasons += "idle replaced too-large failed"
    visit.open()
    headings = set()
    for reason in reasons.split():
        visit.hear("attach")
        visit.say("ended", reason=reason, text="the gateway's own line")
        visit.sees(f"[data-screen=ended][data-reason={reason}] h1:focus")
        heading, *rest = visit.browser.evaluate("side.innerText").split("\n")
        is_quoted = reason in ("bad-invitation", "other-server", "too-large", "failed")
        assert ("The gateway's own line." in rest) == is_quoted
        headings.add(heading)
        if SCREENSHOTS or reason == "failed":  # the others differ from it only in their words
            visit.inspect(reason)
        visit.browser.key("Tab")
        visit.browser.key("Enter")
    visit.hear("attach")
    assert len(headings) == len(reasons.split())


@needs_chromium
def test_without_a_camera_the_voice_goes_alone(visit):
    browser = visit.browser
    visit.open("#" + INVITATION, is_public=True)
    browser.evaluate("window.cameraError = 'NotAllowedError'")
    browser.click("#join")
    visit.sees("[data-reason=camera-refused] #problem", "Allow the camera")
    visit.inspect("camera-refused")
    assert visit.heard.empty()
    for error, reason in ("NotFoundError", "camera-missing"), ("NotReadableError", "camera-busy"):
        browser.evaluate(f"window.cameraError = '{error}'")
        browser.click("#camera-on")
        visit.sees(f"[data-reason={reason}] #problem", "voice only")
    visit.inspect("camera-busy")

    refusal = "Promise.reject(new DOMException('', 'NotAllowedError'))"
    browser.evaluate(f"void (remote.play = () => {refusal})")
    visit.attach()
    assert visit.hear("offer", "controls")["sdp"].count("m=") == 3
    browser.click("#join")
    visit.hear("join")
    visit.say("phase", phase="call")
    visit.state(hasPicture=False, people=[ANA | {"hasFace": False}])
    visit.sees("#unblock")
    visit.inspect("autoplay-blocked")
    browser.evaluate("delete remote.play")
    browser.click("#unblock")
    browser.wait_for("unblock.hidden && !remote.paused")


@needs_chromium
@pytest.mark.parametrize(
    ("reason", "lack"), [("insecure", "isSecureContext"), ("no-webrtc", "RTCPeerConnection")]
)
def test_a_browser_that_cannot_call_is_told_so(visit, reason, lack):
    script = f"Object.defineProperty(window, '{lack}', {{value: undefined}})"
    added = visit.browser.command("Page.addScriptToEvaluateOnNewDocument", source=script)
    visit.browser.open(visit.url)
    visit.browser.command("Page.removeScriptToEvaluateOnNewDocument", **added)
    visit.sees(f"[data-reason={reason}] #advice")
    if SCREENSHOTS:
        visit.inspect(reason)
