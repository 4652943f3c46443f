// Sharp stills: taking and sending ours, and showing those of the others.

import { element, find, notify, onClick, setShown, setText } from "./dom.js";
import { tab } from "./storage.js";
import { nameOf } from "./wording.js";

/** @import { Guest } from "./guest.js" */
/** @import { FromGateway, Limits, Snapshot } from "./messages.js" */

const COUNTDOWN_SECONDS = 3;
const JPEG_QUALITIES = [0.9, 0.75, 0.6];
const SHRINK_FACTOR = 0.75;
const SMALLEST_SIDE_PX = 64;

const aim = find("aim", HTMLDialogElement);
const aimCamera = find("aim-camera", HTMLVideoElement);
const viewer = find("viewer", HTMLDialogElement);

export class Snapshots {
  #guest;
  #timer = 0;

  /** @param {Guest} guest */
  constructor(guest) {
    this.#guest = guest;
    onClick("show", () => (this.#obstacle ? notify(this.#obstacle) : this.#aim()));
    onClick("stop-aiming", () => aim.close());
    onClick("stop-sending", () => {
      guest.send({ type: "show", jpeg: null });
      element("show").focus();
    });
    onClick("close-viewer", () => viewer.close());
    onClick("reopen", () => viewer.showModal());
    aim.addEventListener("close", () => {
      if (!aim.open) aimCamera.srcObject = null;
    });
  }

  /** Why no still can be sent now, if none can. */
  get #obstacle() {
    const { devices, state, isAttached, screen } = this.#guest;
    if (!devices.hasCamera) return "A still needs a camera.";
    if (tab.values.paused) return "Your face is paused. Resume it to show a still.";
    if (!isAttached || screen !== "call" || !state) return "Wait until you are connected.";
    if (!state.canShow) return "Nobody here can receive stills. They need a newer facewire.";
    return state.showing === null ? "" : "Your last still is on its way. Wait, or cancel it.";
  }

  /** @param {FromGateway} message */
  receive(message) {
    if (message.type === "snapshot") view(message);
  }

  clear() {
    setShown("reopen", false);
  }

  render() {
    const { state, screen } = this.#guest;
    const showing = screen === "call" ? (state?.showing ?? null) : null;
    const incoming = screen === "call" ? state?.incoming[0] : undefined;
    element("show").setAttribute("aria-disabled", String(this.#obstacle !== ""));
    if (this.#obstacle && aim.open) aim.close();
    setShown("sending", showing !== null);
    find("sent", HTMLProgressElement).value = showing ?? 0;
    setShown("receiving", incoming);
    if (!incoming) return;
    setText("receiving-from", `A still is coming from ${nameOf(incoming)}`);
    find("received", HTMLProgressElement).value = incoming.progress;
  }

  #aim() {
    aimCamera.srcObject = new MediaStream(this.#guest.devices.stream.getVideoTracks());
    aim.showModal();
    clearTimeout(this.#timer);
    this.#countDown(COUNTDOWN_SECONDS);
  }

  /** @param {number} seconds */
  #countDown(seconds) {
    if (!aim.open) return;
    if (seconds > 0) {
      setText("countdown", String(seconds));
      this.#timer = setTimeout(() => this.#countDown(seconds - 1), 1000);
      return;
    }
    const limits = this.#guest.welcome?.limits;
    const jpeg = limits && encode(aimCamera, limits);
    aim.close();
    const isSent = jpeg && this.#guest.send({ type: "show", jpeg });
    notify(isSent ? "Still taken." : "The camera gave no picture. Try again.");
  }
}

/** The video's frame as a JPEG in base64, as sharp as the limits allow.
 * @param {HTMLVideoElement} video @param {Limits} limits */
function encode(video, { snapshotSide, snapshotBytes }) {
  const canvas = document.createElement("canvas");
  const longer = Math.max(video.videoWidth, video.videoHeight);
  for (let side = Math.min(longer, snapshotSide); side >= SMALLEST_SIDE_PX; side *= SHRINK_FACTOR) {
    canvas.width = Math.round((video.videoWidth * side) / longer);
    canvas.height = Math.round((video.videoHeight * side) / longer);
    canvas.getContext("2d")?.drawImage(video, 0, 0, canvas.width, canvas.height);
    for (const quality of JPEG_QUALITIES) {
      const [, jpeg] = canvas.toDataURL("image/jpeg", quality).split(",");
      if ((jpeg.length * 3) / 4 <= snapshotBytes) return jpeg;
    }
  }
  return null;
}

/** @param {Snapshot} snapshot */
function view(snapshot) {
  const image = find("snapshot", HTMLImageElement);
  const save = find("save", HTMLAnchorElement);
  const bytes = Uint8Array.from(atob(snapshot.jpeg), (letter) => letter.charCodeAt(0));
  URL.revokeObjectURL(image.src);
  image.src = save.href = URL.createObjectURL(new Blob([bytes], { type: "image/jpeg" }));
  save.download = `facewire-${new Date().toISOString().slice(0, 19).replace(/\D/g, "-")}.jpg`;
  setText("viewer-heading", `From ${nameOf(snapshot)}`);
  setShown("reopen", true);
  if (!viewer.open) viewer.showModal();
}
