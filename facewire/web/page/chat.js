// Text messages.

import { create, element, find, notify, onClick, setShown, showText } from "./dom.js";
import { nameOf } from "./wording.js";

/** @import { Guest } from "./guest.js" */
/** @import { FromGateway, TextMessage } from "./messages.js" */

const MESSAGES_KEPT = 200;
const NOTICE_CHARACTERS = 120;
// The gateway replays old messages just after we attach, and those are not news.
const REPLAY_MS = 1000;

const log = element("messages");
const input = find("message", HTMLInputElement);

export class Chat {
  #isOpen = false;
  #unread = 0;

  /** @param {Guest} guest */
  constructor(guest) {
    onClick("chat", () => this.#setOpen(!this.#isOpen));
    // As when it opens, or a phone's keyboard does.
    new ResizeObserver(() => (log.scrollTop = log.scrollHeight)).observe(log);
    element("conversation").addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      this.#setOpen(false);
      element("chat").focus();
    });
    element("compose").addEventListener("submit", (event) => {
      event.preventDefault();
      const text = input.value.trim();
      if (!text) return;
      if (guest.send({ type: "text", text })) input.value = "";
      else notify("Not sent. Send it again once you are reconnected.");
    });
  }

  clear() {
    log.replaceChildren();
    this.#setOpen(false);
  }

  /** @param {FromGateway} message */
  receive(message) {
    if (message.type === "welcome") input.maxLength = message.limits.text;
    if (message.type === "text") this.#add(message);
    if (message.type === "attached") {
      log.setAttribute("aria-live", "off");
      log.replaceChildren();
      setTimeout(() => log.removeAttribute("aria-live"), REPLAY_MS);
    }
  }

  /** @param {TextMessage} message */
  #add(message) {
    const isOwn = message.number === null;
    const author = create("strong", "", isOwn ? "You" : nameOf(message));
    log.append(create("p", isOwn ? "own" : "", author, create("bdi", "", message.text)));
    if (log.childElementCount > MESSAGES_KEPT) log.firstElementChild?.remove();
    log.scrollTop = log.scrollHeight;
    if (this.#isOpen || isOwn || log.hasAttribute("aria-live")) return;
    showText("unread", String(++this.#unread));
    const line = `${nameOf(message)}: ${message.text}`;
    notify(line.length > NOTICE_CHARACTERS ? `${line.slice(0, NOTICE_CHARACTERS)}…` : line);
  }

  /** @param {boolean} isOpen */
  #setOpen(isOpen) {
    this.#isOpen = isOpen;
    this.#unread = 0;
    setShown("unread", false);
    setShown("conversation", isOpen);
    element("chat").setAttribute("aria-expanded", String(isOpen));
    document.body.classList.toggle("chatting", isOpen);
    if (!isOpen) return;
    notify("");
    input.focus();
  }
}
