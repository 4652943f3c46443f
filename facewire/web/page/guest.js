// This tab as a guest of the gateway: attaching, previewing, entering a call, rejoining and ending.

import { Devices } from "./devices.js";
import { Peer } from "./peer.js";
import { GatewaySocket } from "./socket.js";
import { tab } from "./storage.js";

/** @import { CallRequest, FromGateway, Phase, State, ToGateway, Welcome } from "./messages.js" */
/** @import { Ending } from "./wording.js" */

const MEDIA_ATTEMPTS = 2;
const HANG_UP_MS = 6000;
const RESUME_WITHIN_MS = 300_000;
/** @type {Phase[]} */
const IN_ROOM = ["joining", "waiting", "call"];
/** @type {Phase[]} */
const WITH_STATE = ["preview", "waiting", "call"];

export class Guest {
  /** @type {Welcome | null} */
  welcome = null;
  /** @type {Phase} */
  phase = "lobby";
  /** @type {State | null} */
  state = null;
  /** @type {Peer | null} */
  peer = null;
  /** @type {{reason: Ending, text: string, request: CallRequest | null} | null} */
  ending = null;
  /** @type {"closed" | "welcomed" | "attaching" | "attached"} */
  connection = "closed";
  #mediaFailures = 0;
  #hangUpTimer = 0;
  #listener;
  #socket = new GatewaySocket({
    onMessage: (message) => this.#receive(message),
    expectsMessages: () => WITH_STATE.includes(this.phase),
    onDrop: () => {
      this.connection = "closed";
      this.#listener.onChange();
    },
    onGiveUp: () => this.end("unreachable"),
  });

  /** @param {{onChange: () => void, onMessage: (message: FromGateway) => void}} listener */
  constructor(listener) {
    this.#listener = listener;
    this.devices = new Devices(() => {
      if (!this.devices.opening) this.peer?.sendTracks(this.devices.stream);
      this.#advance();
    });
  }

  get screen() {
    if (this.ending) return "ended";
    if (!tab.values.request) return "lobby";
    return this.phase === "waiting" || this.phase === "call" ? this.phase : "joining";
  }

  get isAttached() {
    return this.connection === "attached";
  }

  get isHangingUp() {
    return this.#hangUpTimer !== 0;
  }

  get isReconnecting() {
    // Before there is any media, one quick retry is not worth a word.
    if (this.#socket.failures > 1 || (this.peer && !this.isAttached)) return true;
    return this.#mediaFailures > 0 || this.peer?.state === "disconnected";
  }

  /** Opens the socket, and rejoins if the page was reloaded in a call. */
  begin() {
    const { request, fragment, aliveAt, audio, video } = tab.values;
    this.ending = null;
    this.#socket.open();
    if (request && fragment === location.hash && Date.now() - aliveAt < RESUME_WITHIN_MS) {
      this.devices.open(audio, video);
    } else {
      tab.save({ request: null, muted: false, paused: false });
    }
    this.#listener.onChange();
  }

  /** Starts or joins a call, opening the devices first if need be. @param {CallRequest} request */
  async enter(request) {
    const { devices } = this;
    if (this.ending) {
      this.ending = null;
      this.#socket.open();
    }
    await (devices.opening ?? (devices.isOn || devices.open(true, true)));
    if (!devices.isOn || tab.values.request || this.ending) return;
    tab.save({ request, isUnanswered: false, fragment: location.hash, aliveAt: Date.now() });
    tab.save({ audio: devices.hasMicrophone, video: devices.hasCamera });
    if (this.isAttached) this.#sendRequest(request);
    this.#advance();
  }

  hangUp() {
    if (!this.isAttached) return this.end("hung-up");
    this.send({ type: "hangUp" });
    // The gateway answers once our last words have left. A reload meanwhile must not rejoin.
    this.#hangUpTimer ||= setTimeout(() => this.end("hung-up"), HANG_UP_MS);
    tab.save({ aliveAt: 0 });
    this.devices.close();
  }

  /** @param {{muted?: boolean, paused?: boolean}} changes */
  setControls(changes) {
    tab.save(changes);
    this.devices.applyControls();
    this.send({ type: "controls", muted: tab.values.muted, paused: tab.values.paused });
    this.#listener.onChange();
  }

  /** Says whether the message could leave. @param {ToGateway} message */
  send(message) {
    if (this.isAttached) this.#socket.send(message);
    return this.isAttached;
  }

  /** Lets go of the devices, and of our place on the gateway.
   * @param {Ending} reason @param {string} text */
  end(reason, text = "") {
    this.ending = { reason, text, request: tab.values.request };
    tab.save({ request: null, key: reason === "replaced" ? null : tab.values.key });
    clearTimeout(this.#hangUpTimer);
    this.#hangUpTimer = this.#mediaFailures = 0;
    this.#socket.close();
    this.connection = "closed";
    this.phase = "lobby";
    this.#closePeer();
    this.devices.close();
  }

  /** @param {FromGateway} message */
  #receive(message) {
    switch (message.type) {
      case "welcome":
        this.welcome = message;
        this.connection = "welcomed";
        break;
      case "attached":
        this.#attached(message.key, message.phase);
        break;
      case "answer":
        this.peer?.accept(message.sdp, this.devices.stream);
        break;
      case "phase":
        this.phase = message.phase;
        if (this.phase === "call") tab.save({ isUnanswered: false });
        break;
      case "state":
        this.state = message;
        if (tab.values.request && !this.isHangingUp) tab.save({ aliveAt: Date.now() });
        break;
      case "invitation":
        if (tab.values.request?.type === "start") {
          const { invitation } = message;
          const request = /** @type {const} */ ({ ...tab.values.request, type: "join", invitation });
          tab.save({ request, isUnanswered: false });
        }
        break;
      case "ended":
        this.end(message.reason, message.text);
    }
    this.#listener.onMessage(message);
    this.#advance();
  }

  /** @param {string} key @param {Phase} phase */
  #attached(key, phase) {
    const { request, isUnanswered } = tab.values;
    this.connection = "attached";
    this.phase = phase;
    this.state = null;
    tab.save({ key, isUnanswered: isUnanswered && phase !== "call" });
    this.#closePeer();
    this.setControls({});
    if (IN_ROOM.includes(phase)) {
      if (request && !this.isHangingUp) return;
      // The process is still in a call that this tab has left, so we take a new one.
      this.send({ type: "hangUp" });
      tab.save({ key: null });
      if (this.isHangingUp) return this.end("hung-up");
      this.connection = "closed";
      this.phase = "lobby";
      this.#socket.open();
    } else if (this.isHangingUp) {
      this.end("hung-up");
    } else if (request?.type === "join" && isUnanswered) {
      this.end("lost"); // the secret may have been refused, and five wrong guesses lock a room
    } else if (request) {
      this.#sendRequest(request);
    }
  }

  /** @param {CallRequest} request */
  #sendRequest(request) {
    this.state = null;
    tab.save({ isUnanswered: true });
    this.send(request);
  }

  /** Takes whichever step has become possible. */
  #advance() {
    const { welcome, devices } = this;
    // Merely opening a link must not take a place on a public gateway.
    const needsPlace = !welcome?.isPublic || devices.isOn || tab.values.request;
    if (this.connection === "welcomed" && needsPlace) {
      this.connection = "attaching";
      this.#socket.send({ type: "attach", key: tab.values.key });
    }
    const isReady = !devices.opening && (devices.isOn || tab.values.request);
    if (welcome && this.isAttached && isReady && !this.peer) {
      this.peer = new Peer(welcome, devices.stream, {
        send: (message) => this.send(message),
        onChange: () => {
          if (this.peer?.state === "connected") this.#mediaFailures = 0;
          this.#listener.onChange();
        },
        onFail: () => this.#mediaFailed(),
      });
    }
    this.#listener.onChange();
  }

  #mediaFailed() {
    this.#closePeer();
    if (!this.isAttached || ++this.#mediaFailures < MEDIA_ATTEMPTS) return this.#advance();
    this.send({ type: "hangUp" });
    this.end("no-media");
  }

  #closePeer() {
    this.peer?.close();
    this.peer = null;
  }
}
