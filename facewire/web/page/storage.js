// What the browser remembers. Where storage is blocked, the page works without it.

/**
 * @template {object} T
 * @param {"localStorage" | "sessionStorage"} area
 * @param {T} values The defaults.
 */
function stored(area, values) {
  try {
    Object.assign(values, JSON.parse(window[area].getItem("facewire") ?? "{}"));
  } catch {
    // The defaults stand.
  }
  return {
    values: /** @type {Readonly<T>} */ (values),
    /** @param {Partial<T>} changes */
    save(changes) {
      Object.assign(values, changes);
      try {
        window[area].setItem("facewire", JSON.stringify(values));
      } catch {
        // They last until the page closes.
      }
    },
  };
}

/** Kept from one visit to the next. A device is stored by its id, under its kind. */
export const preferences = stored("localStorage", {
  name: /** @type {string | null} */ (null),
  rate: "",
  videoinput: "",
  audioinput: "",
  audiooutput: "",
});

/** Kept by this tab alone, so that a reload rejoins. */
export const tab = stored("sessionStorage", {
  key: /** @type {string | null} */ (null),
  request: /** @type {import("./messages.js").CallRequest | null} */ (null),
  /** Whether the request has been sent, and the room has not yet let us in. */
  isUnanswered: false,
  /** The page's fragment at the request, and when the call was last known to run. */
  fragment: "",
  aliveAt: 0,
  audio: true,
  video: true,
  muted: false,
  paused: false,
});
