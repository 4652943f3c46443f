// The videos: the others' picture and voice, the self-view and the plain camera.

import { element, find, onClick, setShown, setText, showText } from "./dom.js";
import { tab } from "./storage.js";
import { nameOf } from "./wording.js";

/** @import { Guest } from "./guest.js" */

const NO_FACE_MS = 2000;

const remote = find("remote", HTMLVideoElement);
const voice = find("voice", HTMLAudioElement);
const selfView = find("self", HTMLVideoElement);
const camera = find("camera", HTMLVideoElement);

export class Stage {
  #guest;
  #faceSeenAt = 0;
  #hasFoundFace = false;

  /** @param {Guest} guest */
  constructor(guest) {
    this.#guest = guest;
    selfView.addEventListener("loadeddata", () => this.render());
    // Chromium plays no sound from a video until its first picture, which may never come. So the
    // voice has an element of its own until then, and joins the picture after, for lip sync.
    remote.addEventListener("loadeddata", () => {
      voice.srcObject = null;
      remote.muted = false;
      play();
    });
    // A phone's camera changes size as the phone turns.
    camera.addEventListener("resize", () => guest.peer?.sendTracks(guest.devices.stream));
    onClick("unblock", () => {
      play();
      element("heading").focus();
    });
  }

  render() {
    const { peer, state } = this.#guest;
    if (remote.srcObject !== (peer?.remote ?? null)) {
      remote.srcObject = peer?.remote ?? null;
      remote.muted = true;
      voice.srcObject = peer && new MediaStream(peer.remote.getAudioTracks());
      selfView.srcObject = peer?.selfView ?? null;
      if (peer) play();
    }
    // The gateway draws the names into a grid, but not into a single face.
    const people = state?.people ?? [];
    showText("remote-name", people.length === 1 ? nameOf(people[0]) : "");
    const absent = people.some((each) => each.hasFace) ? "The picture is on its way…" : "Voice only";
    showText("no-picture", state?.hasPicture ? "" : absent);
    this.#renderSelf();
  }

  #renderSelf() {
    const { devices, phase, screen, state, welcome } = this.#guest;
    const { muted, paused } = tab.values;
    // A public gateway tracks nobody who waits alone.
    const isTracked =
      phase === "preview" || phase === "call" || (phase === "waiting" && !welcome?.isPublic);
    // Until a face is found the self-view is blank, and the plain camera helps to aim.
    this.#hasFoundFace = isTracked && (this.#hasFoundFace || state?.faceSeen === true);
    const isDrawn = this.#hasFoundFace && selfView.readyState >= selfView.HAVE_CURRENT_DATA;
    const isCovered = !devices.hasCamera || paused;
    // Safari stops a video that is not displayed, so the camera is only made transparent.
    camera.style.opacity = isDrawn ? "0" : "1";
    camera.ariaHidden = String(isDrawn);

    let cover = screen === "lobby" ? "See how you will look before you join." : "No camera";
    if (devices.opening) cover = screen === "call" ? "" : "Allow the camera, if your browser asks.";
    else if (devices.hasCamera) cover = "Face paused";
    else if (devices.problem) cover = "No camera";
    setShown("self-cover", isCovered);
    setText("self-cover-text", cover);

    let label = isDrawn ? "As others see you" : "Plain camera";
    if (screen === "call") label = isDrawn ? "You" : "Camera";
    if (isCovered) label = "";
    setText("self-label", muted && screen === "call" ? "Muted" : label);

    if (!isTracked || isCovered || !state || state.faceSeen) this.#faceSeenAt = performance.now();
    setShown("no-face", performance.now() - this.#faceSeenAt > NO_FACE_MS);
  }
}

/** A browser may hold back sound until a click, as after a reload. */
function play() {
  setShown("unblock", false);
  for (const media of [remote, voice, selfView].filter((each) => each.srcObject)) {
    media.play().catch((error) => error.name === "NotAllowedError" && setShown("unblock", true));
  }
}
