// The WebSocket to the gateway. It reconnects with exponential back-off.

/** @import { FromGateway, ToGateway } from "./messages.js" */

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 4000;
const GIVE_UP_MS = 120_000;
const SILENCE_MS = 10_000;

export class GatewaySocket {
  /** Attempts that have failed since the gateway last spoke. */
  failures = 0;
  /** @type {WebSocket | null} */
  #socket = null;
  #timer = 0;
  #droppedAt = 0;
  #listener;

  /**
   * @param {object} listener
   * @param {(message: FromGateway) => void} listener.onMessage
   * @param {() => boolean} listener.expectsMessages Whether silence means a dead connection.
   * @param {() => void} listener.onDrop
   * @param {() => void} listener.onGiveUp
   */
  constructor(listener) {
    this.#listener = listener;
  }

  open() {
    this.failures = 0;
    this.#connect();
  }

  close() {
    clearTimeout(this.#timer);
    if (!this.#socket) return;
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
    this.#socket = null;
  }

  /** @param {ToGateway} message */
  send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  #connect() {
    this.close();
    const url = new URL("socket", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    this.#socket = new WebSocket(url);
    this.#socket.onclose = () => this.#drop();
    this.#socket.onmessage = ({ data }) => {
      this.failures = 0;
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#listener.expectsMessages() && this.#drop(), SILENCE_MS);
      this.#listener.onMessage(JSON.parse(data));
    };
    this.#timer = setTimeout(() => this.#drop(), SILENCE_MS);
  }

  #drop() {
    this.close();
    if (!this.failures) this.#droppedAt = performance.now();
    if (performance.now() - this.#droppedAt > GIVE_UP_MS) return this.#listener.onGiveUp();
    const wait = Math.min(FIRST_RETRY_MS * 2 ** this.failures++, LONGEST_RETRY_MS);
    this.#timer = setTimeout(() => this.#connect(), wait);
    this.#listener.onDrop();
  }
}
