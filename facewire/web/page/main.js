// Joins the parts, and switches between the screens. Every change ends in one call of render().

import { Chat } from "./chat.js";
import { isCameraAllowed } from "./devices.js";
import { element, find, notify, onClick, setShown, setText, showText } from "./dom.js";
import { Guest } from "./guest.js";
import { Invite } from "./invite.js";
import { Lobby } from "./lobby.js";
import { Panel } from "./panel.js";
import { Snapshots } from "./snapshots.js";
import { Stage } from "./stage.js";
import { tab } from "./storage.js";
import { describeProblem, ENDINGS, sentence } from "./wording.js";

/** @import { FromGateway } from "./messages.js" */

const guest = new Guest({ onChange: render, onMessage: receive });
const lobby = new Lobby(guest, render);
const stage = new Stage(guest);
const panel = new Panel(guest);
const snapshots = new Snapshots(guest);
const chat = new Chat(guest);
const invite = new Invite();
/** @type {typeof guest.devices.problem} */
let lastProblem = null;

/** @param {FromGateway} message */
function receive(message) {
  for (const part of [lobby, panel, snapshots, chat, invite]) part.receive(message);
  if (message.type === "notice") notify(sentence(message.text));
  if (message.type === "welcome" && !message.isPublic) openCameraIfAllowed();
}

async function openCameraIfAllowed() {
  const { devices } = guest;
  if (!(await isCameraAllowed()) || guest.screen !== "lobby") return;
  if (!devices.isOn && !devices.opening && !devices.problem) devices.open(true, true);
}

function render() {
  const { screen, ending, devices } = guest;
  const { dataset } = document.body;
  const before = dataset.screen;
  const reason = ending?.reason ?? devices.problem;
  dataset.screen = screen;
  if (reason) dataset.reason = reason;
  else delete dataset.reason;
  setText("heading", heading());
  document.title = `${heading()} · facewire`;

  if (screen !== before) {
    if (before === "ended") for (const part of [panel, snapshots, chat]) part.clear();
    if (screen === "ended") notify("");
    find("invite", HTMLDetailsElement).open = screen === "waiting";
    find("devices", HTMLDetailsElement).open = false;
    element("heading").focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  if (devices.problem && devices.problem !== lastProblem && screen !== "lobby") {
    const problem = describeProblem(devices.problem);
    notify(`${problem.heading}. ${problem.advice}`);
  }
  lastProblem = devices.problem;

  for (const part of [lobby, stage, panel, snapshots]) part.render();
  element("mute").setAttribute("aria-pressed", String(tab.values.muted || !devices.hasMicrophone));
  element("pause").setAttribute("aria-pressed", String(tab.values.paused || !devices.hasCamera));
  if (!ending) return;
  const { advice, again, quotes, isFinal } = ENDINGS[ending.reason];
  const symbol = ending.reason === "hung-up" || ending.reason === "left" ? "hang-up" : "warning";
  find("ending-symbol", SVGUseElement).setAttribute("href", `#icon-${symbol}`);
  setText("advice", advice);
  showText("cause", quotes ? sentence(ending.text) : "");
  showText("summary", panel.summary);
  showText("again", (ending.request && again) || "");
  element("back").classList.toggle("primary", element("again").hidden === true);
  setShown("next", !isFinal);
}

function heading() {
  if (guest.ending) return ENDINGS[guest.ending.reason].heading;
  if (guest.isHangingUp) return "Hanging up…";
  return {
    lobby: lobby.invitation ? "Ready to join?" : "Start or join a call",
    joining: tab.values.request?.type === "start" ? "Starting the call…" : "Joining the call…",
    waiting: "Waiting for the others",
    call: "In the call",
    ended: "",
  }[guest.screen];
}

// A device that is not open shows as muted or paused, and its button tries to open it.
onClick("mute", () => {
  const { hasMicrophone } = guest.devices;
  guest.setControls({ muted: hasMicrophone && !tab.values.muted });
  if (!hasMicrophone) guest.devices.open(true, false);
});
onClick("pause", () => {
  const { hasCamera } = guest.devices;
  guest.setControls({ paused: hasCamera && !tab.values.paused });
  if (!hasCamera) guest.devices.open(false, true);
});
onClick("hang-up", () => guest.hangUp());
onClick("cancel", () => guest.hangUp());
onClick("again", () => guest.ending?.request && guest.enter(guest.ending.request));
onClick("back", () => guest.begin());

if (!isSecureContext) guest.end("insecure");
else if (!window.RTCPeerConnection || !navigator.mediaDevices) guest.end("no-webrtc");
else guest.begin();
