// The facts of a call: who is in it, the link's state, the rates and the data used.

import { create, element, find, notify, setShown, setText, showText } from "./dom.js";
import { LINK_STATES, megabytes, nameOf } from "./wording.js";

/** @import { Guest } from "./guest.js" */
/** @import { FromGateway, LinkState, Person, State } from "./messages.js" */

// One minute of states. These two are also the size of the graph's viewBox.
const GRAPH_SAMPLES = 120;
const GRAPH_HEIGHT = 40;
const STATES_PER_COUNT = 4;
// A screen reader says each change of the link's state, so a brief one is passed over.
const LINK_SETTLE_MS = 2000;

export class Panel {
  #guest;
  /** @type {State[]} */
  #history = [];
  /** @type {Person[]} */
  #people = [];
  /** @type {LinkState} */
  #link = "unknown";
  #linkHeldAt = 0;
  #states = 0;
  /** Bytes on each connection to the gateway during the call. @type {Map<object, number>} */
  #deviceBytes = new Map();

  /** @param {Guest} guest */
  constructor(guest) {
    this.#guest = guest;
  }

  /** The data that the last call used, in a sentence. */
  get summary() {
    const last = this.#history.at(-1);
    if (!last) return "";
    const device = this.#deviceBytes.size ? `, and ${this.#deviceUse} on this device` : "";
    return `The call used ${megabytes(last.bytesIn + last.bytesOut)} on the thin link${device}.`;
  }

  get #deviceUse() {
    return megabytes([...this.#deviceBytes.values()].reduce((sum, bytes) => sum + bytes, 0));
  }

  clear() {
    this.#history = [];
    this.#people = [];
    this.#link = "unknown";
    this.#deviceBytes.clear();
    element("people").replaceChildren();
  }

  /** @param {FromGateway} message */
  receive(message) {
    if (message.type !== "state" || this.#guest.phase !== "call") return;
    this.#list(message.people);
    this.#history = [...this.#history, message].slice(-GRAPH_SAMPLES);
    this.#plot();
    setText("rate-out", `${message.kbpsOut.toFixed(1)} kbit/s`);
    setText("rate-in", `${message.kbpsIn.toFixed(1)} kbit/s`);
    setText("link-used", megabytes(message.bytesOut + message.bytesIn));
    setText("delay", message.delayMs === null ? "" : `${Math.round(message.delayMs)} ms delay`);
    if (this.#guest.welcome?.isPublic && this.#states++ % STATES_PER_COUNT === 0) this.#count();

    const hasSettled = performance.now() - this.#linkHeldAt > LINK_SETTLE_MS;
    if (hasSettled || this.#link === "unknown" || message.link === "down") this.#link = message.link;
    if (this.#link === message.link) this.#linkHeldAt = performance.now();
  }

  render() {
    const { screen, isReconnecting } = this.#guest;
    const link = isReconnecting ? "reconnecting" : this.#link;
    const [words, advice] = LINK_STATES[link];
    element("link-state").dataset.link = element("link-advice").dataset.link = link;
    setText("link-state", screen === "call" || (isReconnecting && screen !== "ended") ? words : "");
    showText("link-advice", advice);
  }

  /** @param {Person[]} people */
  #list(people) {
    const before = this.#people;
    if (JSON.stringify(people) === JSON.stringify(before)) return;
    this.#people = people;
    element("people").replaceChildren(...people.map(personItem));
    setShown("gateway-note", people.some((each) => each.viaGateway));
    /** @param {Person[]} these @param {Person[]} those */
    const without = (these, those) => these.filter((a) => !those.some((b) => a.number === b.number));
    const news = [
      ...without(people, before).map((each) => `${nameOf(each)} joined.`),
      ...without(before, people).map((each) => `${nameOf(each)} left.`),
    ];
    if (before.length && news.length) notify(news.join(" "));
  }

  #plot() {
    const history = this.#history;
    const top = 1.2 * Math.max(1, ...history.flatMap((each) => [each.kbpsOut, each.kbpsIn]));
    const step = GRAPH_SAMPLES / Math.max(history.length - 1, 1);
    for (const [id, key] of /** @type {const} */ ([["graph-out", "kbpsOut"], ["graph-in", "kbpsIn"]])) {
      const points = history.map((each, x) => `${x * step},${GRAPH_HEIGHT * (1 - each[key] / top)}`);
      find(id, SVGPolylineElement).setAttribute("points", points.join(" "));
    }
  }

  async #count() {
    const { peer } = this.#guest;
    const bytes = await peer?.bytesUsed().catch(() => 0);
    if (!peer || !bytes) return;
    this.#deviceBytes.set(peer, bytes);
    setText("device-used", this.#deviceUse);
    setShown("device-use", true);
  }
}

/** @param {Person} person */
function personItem(person) {
  const marks = [
    person.viaGateway ? "via a gateway" : "",
    person.forwardedBy ? `forwarded by ${person.forwardedBy}` : "",
    person.forwardsForYou ? "forwards for you" : "",
    person.isCutOff ? "cut off" : "",
    person.hasFace ? "" : "no face in view",
  ];
  const badges = marks.filter(Boolean).map((mark) => create("span", "badge", mark));
  // A gateway also marks its guests' names, for clients that have no badge.
  const name = person.viaGateway ? person.name.replace(/ \(via gateway\)$/, "") : person.name;
  return create("li", "", create("bdi", "", nameOf({ name })), ...badges);
}
