// The camera, microphone and speaker: opening them, choosing among them, and the level meter.

import { element, find, setShown } from "./dom.js";
import { preferences, tab } from "./storage.js";

/** @typedef {"refused" | "missing" | "busy"} Cause */
/** @typedef {`${"camera" | "microphone"}-${Cause}`} DeviceProblem */

// More than a call needs, for the sake of snapshots.
const CAMERA = { width: { ideal: 1280 }, height: { ideal: 720 }, frameRate: { ideal: 30 } };
const METER_PERIOD_MS = 100;
const METER_RANGE_DB = 60;
const KINDS = /** @type {const} */ (["videoinput", "audioinput", "audiooutput"]);

export class Devices {
  stream = new MediaStream();
  /** @type {DeviceProblem | null} */
  problem = null;
  /** @type {Promise<void> | null} */
  opening = null;
  #onChange;
  #stopMeter = () => {};
  #closings = 0;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
    navigator.mediaDevices?.addEventListener("devicechange", () => this.#list());
    for (const kind of KINDS) {
      const choice = find(kind, HTMLSelectElement);
      choice.addEventListener("change", () => {
        preferences.save({ [kind]: choice.value });
        if (kind === "audiooutput") this.#list();
        else this.open(kind === "audioinput", kind === "videoinput");
      });
    }
  }

  get hasCamera() {
    return this.stream.getVideoTracks().length > 0;
  }

  get hasMicrophone() {
    return this.stream.getAudioTracks().length > 0;
  }

  get isOn() {
    return this.hasCamera || this.hasMicrophone;
  }

  /** Opens those named afresh, and leaves the other as it is.
   * @param {boolean} audio @param {boolean} video */
  open(audio, video) {
    const closings = this.#closings;
    const opening = Promise.resolve(this.opening).then(async () => {
      this.problem = null;
      if (closings === this.#closings) await this.#capture(audio, video);
      if (closings !== this.#closings) this.#stop(true, true);
      if (this.opening === opening) this.opening = null;
      this.#changed();
    });
    this.opening = opening;
    this.#onChange();
    return opening;
  }

  close() {
    this.#closings++;
    this.problem = null;
    this.#stop(true, true);
    this.#changed();
  }

  /** A disabled track gives silence or black, so nothing leaves the browser. */
  applyControls() {
    for (const track of this.stream.getTracks()) {
      track.enabled = !(track.kind === "audio" ? tab.values.muted : tab.values.paused);
    }
  }

  /** @param {boolean} audio @param {boolean} video */
  async #capture(audio, video) {
    this.#stop(audio, video); // a phone opens one camera at a time
    const { audioinput, videoinput } = preferences.values;
    const known = await navigator.mediaDevices.enumerateDevices().catch(() => []);
    /** A browser may ignore a mere preference. @param {string} id */
    const device = (id) =>
      id ? { deviceId: known.some((each) => each.deviceId === id) ? { exact: id } : id } : {};
    try {
      const opened = await navigator.mediaDevices.getUserMedia({
        audio: audio && { echoCancellation: true, ...device(audioinput) },
        video: video && { ...CAMERA, ...device(videoinput) },
      });
      for (const track of opened.getTracks()) {
        track.onended = () => this.open(track.kind === "audio", track.kind === "video");
        this.stream.addTrack(track);
      }
      this.applyControls();
    } catch (error) {
      const cause = causeOf(error);
      if (audio && video && cause !== "refused") {
        await this.#capture(true, false);
        await this.#capture(false, true);
      } else {
        this.problem = `${video ? "camera" : "microphone"}-${cause}`;
      }
    }
  }

  /** @param {boolean} audio @param {boolean} video */
  #stop(audio, video) {
    for (const track of this.stream.getTracks()) {
      if (!(track.kind === "audio" ? audio : video)) continue;
      track.stop();
      this.stream.removeTrack(track);
    }
  }

  #changed() {
    const camera = this.hasCamera ? new MediaStream(this.stream.getVideoTracks()) : null;
    find("camera", HTMLVideoElement).srcObject = camera;
    this.#stopMeter();
    this.#stopMeter = this.hasMicrophone ? startMeter(this.stream) : () => {};
    setShown("level-tag", this.hasMicrophone);
    setShown("devices", this.isOn);
    this.#list();
    this.#onChange();
  }

  async #list() {
    if (!this.isOn) return;
    const all = await navigator.mediaDevices.enumerateDevices();
    const players = [find("remote", HTMLMediaElement), find("voice", HTMLMediaElement)];
    for (const kind of KINDS) {
      const usable = kind !== "audiooutput" || "setSinkId" in players[0];
      const found = all.filter((each) => usable && each.kind === kind && each.deviceId);
      const track = this.stream.getTracks().find((each) => kind === `${each.kind}input`);
      const chosen = track?.getSettings().deviceId ?? preferences.values[kind];
      const options = found.map(({ label, deviceId }, index) => {
        return new Option(label || `Device ${index + 1}`, deviceId, false, deviceId === chosen);
      });
      element(kind).replaceChildren(...options);
      element(kind).closest("label")?.toggleAttribute("hidden", !found.length);
    }
    const speaker = find("audiooutput", HTMLSelectElement).value;
    if (speaker && speaker === preferences.values.audiooutput) {
      // A speaker that has just been unplugged leaves the sound where it was.
      await Promise.allSettled(players.map((each) => each.setSinkId(speaker)));
    }
  }
}

/** Whether the camera would open without a question. */
export async function isCameraAllowed() {
  try {
    return (await navigator.permissions.query({ name: "camera" })).state === "granted";
  } catch {
    return false;
  }
}

/** @param {unknown} error @returns {Cause} */
function causeOf(error) {
  const { name } = /** @type {Error} */ (error);
  if (name === "NotAllowedError" || name === "SecurityError") return "refused";
  return name === "NotFoundError" || name === "OverconstrainedError" ? "missing" : "busy";
}

/** Gives the function that stops it. @param {MediaStream} stream */
function startMeter(stream) {
  const context = new AudioContext();
  const analyser = context.createAnalyser();
  const source = context.createMediaStreamSource(stream);
  source.connect(analyser);
  const samples = new Float32Array(analyser.fftSize);
  const resume = () => context.resume(); // a browser may hold it back until a click
  addEventListener("click", resume);
  const timer = setInterval(() => {
    if (document.body.dataset.screen === "call") return;
    analyser.getFloatTimeDomainData(samples);
    const power = samples.reduce((sum, sample) => sum + sample * sample, 0) / samples.length;
    find("level", HTMLMeterElement).value = Math.max(0, 1 + (10 * Math.log10(power)) / METER_RANGE_DB);
  }, METER_PERIOD_MS);
  return () => {
    clearInterval(timer);
    removeEventListener("click", resume);
    source.disconnect();
    context.close();
  };
}
