// The form before a call: name, invitation and rate, the preview, and trouble with devices.

import { element, find, notify, onClick, setShown, setText } from "./dom.js";
import { preferences } from "./storage.js";
import { describeProblem, describeRate } from "./wording.js";

/** @import { Guest } from "./guest.js" */
/** @import { FromGateway, Welcome } from "./messages.js" */

const name = find("name", HTMLInputElement);
const invitation = find("invitation", HTMLInputElement);
const rate = find("rate", HTMLSelectElement);

export class Lobby {
  #guest;
  #wantsPreview = true;
  /** The invitation that the preview last used. @type {string | null} */
  #previewed = null;
  /** Invitations that the room has not accepted. Only the user may try one again. */
  #doubtful = new Set();

  /** @param {Guest} guest @param {() => void} onChange */
  constructor(guest, onChange) {
    this.#guest = guest;
    name.value = preferences.values.name ?? "";
    invitation.value = invitationInAddress();
    addEventListener("hashchange", () => {
      invitation.value = invitationInAddress();
      if (guest.ending) guest.begin();
      onChange();
    });
    invitation.addEventListener("input", onChange);
    name.addEventListener("input", () => preferences.save({ name: name.value }));
    rate.addEventListener("change", () => {
      preferences.save({ rate: rate.value });
      this.#wantsPreview = true;
      onChange();
    });
    onClick("camera-on", () => guest.devices.open(!guest.devices.hasMicrophone, true));
    onClick("microphone-only", () => guest.devices.open(true, false));
    onClick("camera-only", () => guest.devices.open(false, true));
    onClick("preview", () => {
      this.#preview();
      element("join").focus();
      onChange();
    });
    onClick("start", () => this.#enter(""));
    element("entry").addEventListener("submit", (event) => {
      event.preventDefault();
      if (this.invitation) return this.#enter(this.invitation);
      notify("Paste an invitation to join, or start a new call.");
      invitation.focus();
    });
  }

  get invitation() {
    return invitation.value.trim();
  }

  get #bitrate() {
    return Number(rate.value) || null;
  }

  /** @param {FromGateway} message */
  receive(message) {
    if (message.type === "welcome") this.#fill(message);
    if (message.type === "attached") this.#wantsPreview = true;
    if (message.type === "phase" && message.phase === "preview") {
      this.#doubtful.delete(this.#previewed);
    }
  }

  render() {
    const { devices, welcome, screen, isAttached } = this.#guest;
    const isReady = screen === "lobby" && isAttached && devices.hasCamera && !devices.opening;
    if (isReady && this.#wantsPreview) {
      this.#wantsPreview = false;
      const mayTry = this.invitation && !this.#doubtful.has(this.invitation);
      if (!welcome?.isPublic || mayTry) this.#preview();
    }
    const isNew = this.invitation && this.invitation !== this.#previewed;
    setShown("preview", isReady && welcome?.isPublic && isNew && this.#guest.phase === "lobby");
    element("join").classList.toggle("primary", this.invitation !== "");
    element("start").classList.toggle("primary", this.invitation === "");

    setShown("problem", devices.problem);
    setShown("fallbacks", !devices.isOn && devices.problem?.endsWith("refused"));
    setShown("camera-on", !devices.hasCamera);
    const first = devices.isOn ? "Turn on camera" : "Turn on camera and microphone";
    setText("camera-on", devices.problem ? "Try again" : first);
    if (!devices.problem) return;
    const { heading, advice } = describeProblem(devices.problem);
    const without = devices.hasCamera ? " Or go on without sound." : " Or go on with voice only.";
    setText("problem-heading", heading);
    setText("problem-advice", advice + (devices.isOn ? without : ""));
  }

  /** @param {string} invited Empty for a new call. */
  #enter(invited) {
    const choices = { name: name.value.trim(), bitrate: this.#bitrate };
    if (!invited) return this.#guest.enter({ type: "start", ...choices });
    this.#doubtful.add(invited);
    return this.#guest.enter({ type: "join", ...choices, invitation: invited });
  }

  #preview() {
    this.#previewed = this.#guest.welcome?.isPublic ? this.invitation : null;
    this.#doubtful.add(this.#previewed);
    this.#guest.send({ type: "preview", bitrate: this.#bitrate, invitation: this.#previewed });
  }

  /** @param {Welcome} welcome */
  #fill({ isPublic, bitrate, rates, limits, name: defaultName }) {
    setShown("trust-public", isPublic);
    setShown("trust-local", !isPublic);
    name.maxLength = limits.name;
    name.value = (preferences.values.name ?? defaultName).slice(0, limits.name);
    const choices = [...new Set(bitrate ? [...rates, bitrate] : rates)].sort((a, b) => a - b);
    const options = choices.map((each) => new Option(describeRate(each), String(each)));
    rate.replaceChildren(new Option("Automatic", "automatic"), ...options);
    rate.value = preferences.values.rate;
    rate.value ||= String(bitrate ?? "automatic");
    for (const id of ["join", "start"]) find(id, HTMLButtonElement).disabled = false;
  }
}

function invitationInAddress() {
  const fragment = location.hash.slice(1);
  try {
    return decodeURIComponent(fragment);
  } catch {
    return fragment;
  }
}
