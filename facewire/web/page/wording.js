// What the page says about failures, the link and amounts.

/** @import { DeviceProblem } from "./devices.js" */
/** @import { EndReason, LinkState } from "./messages.js" */
/** @typedef {EndReason | "unreachable" | "no-media" | "insecure" | "no-webrtc"} Ending */

/**
 * `again` labels a button that repeats the request, where that may help. `quotes` adds the
 * gateway's own line. `isFinal` leaves no button at all.
 * @type {Record<Ending, {
 *   heading: string, advice: string, again?: string, quotes?: boolean, isFinal?: boolean}>}
 */
export const ENDINGS = {
  "hung-up": {
    heading: "You left the call",
    advice: "Your camera and microphone are off.",
    again: "Join again",
  },
  left: {
    heading: "The call has ended",
    advice: "The others have left. Your camera and microphone are off.",
  },
  "bad-invitation": {
    heading: "That is not an invitation",
    advice: "Copy the whole link or invitation, and paste it again.",
    quotes: true,
  },
  "wrong-secret": {
    heading: "The code is wrong",
    advice: "Check every digit, or ask for the link again. Five wrong tries lock the call.",
  },
  "no-room": {
    heading: "There is no such call",
    advice: "It has ended, or a digit is wrong. Ask for a new link.",
  },
  full: {
    heading: "The call is full",
    advice: "Try again when someone has left.",
    again: "Try again",
  },
  locked: {
    heading: "The call is locked",
    advice: "Too many wrong codes were tried. Ask the others to start a new call and send its link.",
  },
  "other-server": {
    heading: "That call is on another server",
    advice: "This page joins only the calls of its own server. Ask the caller for their link.",
    quotes: true,
  },
  "gateway-full": {
    heading: "This server is full",
    advice: "It has as many guests as it can carry. Try again in a few minutes.",
    again: "Try again",
  },
  lost: {
    heading: "The connection was lost",
    advice: "Check your network, and join again.",
    again: "Join again",
  },
  idle: {
    heading: "Are you still there?",
    advice: "No call began for a while, so your camera and microphone are off. Go back to begin.",
  },
  replaced: {
    heading: "The call moved to another tab",
    advice: "Carry on there. You can close this one.",
  },
  "too-large": {
    heading: "Your video is over this server's limits",
    advice: "Choose another camera, or try another browser.",
    quotes: true,
  },
  failed: {
    heading: "Something went wrong",
    advice: "Try again. If it happens again, tell whoever runs this page what it says below.",
    again: "Try again",
    quotes: true,
  },
  unreachable: {
    heading: "facewire does not answer",
    advice: "Check your network. If you run “facewire web” yourself, start it again.",
    again: "Try again",
  },
  "no-media": {
    heading: "Sound and picture cannot get through",
    advice: "A firewall or VPN may be blocking calls. Turn the VPN off, or try another network.",
    again: "Try again",
  },
  insecure: {
    heading: "This address is not secure",
    advice: "A browser lends its camera only to https:// or localhost. Open the page that way.",
    isFinal: true,
  },
  "no-webrtc": {
    heading: "This browser cannot make calls",
    advice: "WebRTC is missing or turned off. Open the link in a recent Chrome, Edge or Firefox.",
    isFinal: true,
  },
};

/** @param {DeviceProblem} problem */
export function describeProblem(problem) {
  const [device, cause] = problem.split("-");
  if (cause === "refused") {
    const advice = "Allow the camera and microphone beside the address bar, and try again.";
    return { heading: `The ${device} is blocked`, advice };
  }
  if (cause === "missing") {
    return { heading: `No ${device} was found`, advice: "Plug one in, and try again." };
  }
  const advice = "Close any other program or tab that uses it, and try again.";
  return { heading: `The ${device} is busy`, advice };
}

/** A few words for the header, and a sentence for the panel.
 * @type {Record<LinkState | "reconnecting", [string, string]>} */
export const LINK_STATES = {
  unknown: ["Measuring the link", ""],
  good: ["The link is good", ""],
  thin: ["The link is slow but steady", "The voice comes first, so faces may be less sharp."],
  lossy: ["The link is patchy", "Words may drop out. Messages still get through."],
  down: ["The link is down", "Stay here. The call goes on when the link is back."],
  reconnecting: ["Reconnecting…", "This device lost its connection. Check your network."],
};

/** @param {{name: string}} person */
export const nameOf = ({ name }) => name || "Someone";

/** @param {number} bytes */
export const megabytes = (bytes) => `${(bytes / 1e6).toFixed(bytes < 1e7 ? 2 : 0)} MB`;

/** @param {number} bitrate In bits a second. */
export function describeRate(bitrate) {
  const hourly = Number(((bitrate * 3600) / 8e6).toPrecision(2));
  return `${bitrate / 1000} kbit/s · ${hourly} MB an hour`;
}

/** Makes a sentence of one of the gateway's lines. @param {string} line */
export function sentence(line) {
  return line.replace(/^[a-z]/, (first) => first.toUpperCase()).replace(/[^.!?…]$/, "$&.");
}
