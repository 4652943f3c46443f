// The call's invitation: as text, on the clipboard and as a QR code.

import { element, find, notify, onClick, setShown, setText } from "./dom.js";

/** @import { FromGateway } from "./messages.js" */

const QUIET_ZONE_MODULES = 4;

export class Invite {
  #invitation = "";
  #link = "";

  constructor() {
    onClick("copy-link", () => copy(this.#link, "Link copied."));
    onClick("copy-invitation", () => copy(this.#invitation, "Invitation copied."));
  }

  /** @param {FromGateway} message */
  receive(message) {
    if (message.type !== "invitation") return;
    const { invitation, link, qr } = message;
    this.#invitation = invitation;
    this.#link = link ?? "";
    setText("invite-text", link ?? invitation);
    const how = link ? "It opens in a browser." : "They paste it into facewire.";
    setText("invite-advice", `Anyone who has this can join. ${how}`);
    setShown("copy-link", link);
    element("copy-invitation").classList.toggle("primary", !link);
    setShown("qr", qr);
    if (qr) drawCode(qr);
  }
}

/** @param {string} text @param {string} confirmation */
async function copy(text, confirmation) {
  try {
    await navigator.clipboard.writeText(text);
    notify(confirmation);
  } catch {
    getSelection()?.selectAllChildren(element("invite-text"));
    notify("The browser would not copy it. It is selected, so copy it by hand.");
  }
}

/** @param {string[]} rows */
function drawCode(rows) {
  const canvas = find("qr", HTMLCanvasElement);
  canvas.width = canvas.height = rows.length + 2 * QUIET_ZONE_MODULES;
  const context = canvas.getContext("2d");
  if (!context) return;
  context.fillStyle = "white";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.fillStyle = "black";
  context.translate(QUIET_ZONE_MODULES, QUIET_ZONE_MODULES);
  rows.forEach((row, y) => [...row].forEach((bit, x) => bit === "1" && context.fillRect(x, y, 1, 1)));
}
