// The JSON messages on the WebSocket between the page and its gateway. This file holds only types.

/**
 * @typedef {"lobby" | "checking" | "preview" | "joining" | "waiting" | "call"} Phase
 * @typedef {"unknown" | "good" | "thin" | "lossy" | "down"} LinkState
 * @typedef {"hung-up" | "left" | "bad-invitation" | "wrong-secret" | "no-room" | "full" | "locked"
 *   | "other-server" | "gateway-full" | "lost" | "idle" | "replaced" | "too-large" | "failed"
 * } EndReason
 */

/**
 * @typedef {object} Limits
 * @property {number} side The longer side of the video that we send, in pixels.
 * @property {number} fps
 * @property {number} videoBitrate In bits a second.
 * @property {number} name In characters.
 * @property {number} text In characters.
 * @property {number} snapshotSide In pixels.
 * @property {number} snapshotBytes
 */

/**
 * @typedef {object} Welcome The first message on every connection.
 * @property {"welcome"} type
 * @property {boolean} isPublic
 * @property {string} name The default name.
 * @property {number | null} bitrate The default rate in bits a second; null is automatic.
 * @property {number[]} rates The rates to choose from.
 * @property {RTCIceServer[]} iceServers
 * @property {string} server The only room server that a public gateway joins.
 * @property {Limits} limits
 */

/**
 * @typedef {object} Person
 * @property {number} number
 * @property {string} name
 * @property {boolean} viaGateway
 * @property {string | null} forwardedBy
 * @property {boolean} forwardsForYou
 * @property {boolean} isCutOff
 * @property {boolean} hasFace
 */

/**
 * @typedef {object} State Sent twice a second. The rates and bytes are those of facewire's link.
 * @property {"state"} type
 * @property {Person[]} people
 * @property {boolean} hasPicture The others' video has begun.
 * @property {boolean} faceSeen Our own face is found.
 * @property {LinkState} link
 * @property {number | null} delayMs
 * @property {number} kbpsOut
 * @property {number} kbpsIn
 * @property {number} bytesOut
 * @property {number} bytesIn
 * @property {number | null} showing Our snapshot's progress, from 0 to 1.
 * @property {boolean} canShow Someone here can receive snapshots.
 * @property {{number: number, name: string, progress: number}[]} incoming
 */

/**
 * A QR code is rows of "0" and "1" with no quiet zone. Our own text has a null number. A JPEG is
 * in base64.
 * @typedef {{type: "invitation", invitation: string, link: string | null, qr: string[] | null}
 * } Invitation
 * @typedef {{type: "text", number: number | null, name: string, text: string}} TextMessage
 * @typedef {{type: "snapshot", number: number, name: string, jpeg: string}} Snapshot
 */

/**
 * @typedef {Welcome | State | Invitation | TextMessage | Snapshot
 *   | {type: "attached", key: string, phase: Phase}
 *   | {type: "answer", sdp: string}
 *   | {type: "phase", phase: Phase}
 *   | {type: "notice", text: string}
 *   | {type: "ended", reason: EndReason, text: string}
 * } FromGateway
 */

/**
 * @typedef {{type: "start", name: string, bitrate: number | null}
 *   | {type: "join", name: string, bitrate: number | null, invitation: string}
 * } CallRequest
 */

/**
 * `attach` must come first. Its key resumes the guest's process after a reload or a lost link.
 * @typedef {CallRequest
 *   | {type: "attach", key: string | null}
 *   | {type: "offer", sdp: string}
 *   | {type: "candidate", candidate: string, sdpMid: string | null}
 *   | {type: "preview", bitrate: number | null, invitation: string | null}
 *   | {type: "hangUp"}
 *   | {type: "controls", muted: boolean, paused: boolean}
 *   | {type: "text", text: string}
 *   | {type: "show", jpeg: string | null}
 * } ToGateway
 */

export {};
