// One WebRTC connection to the gateway: microphone and camera up; voices, faces and self-view down.

/** @import { ToGateway, Welcome } from "./messages.js" */

const CONNECT_MS = 15_000;
const DISCONNECTED_MS = 5000;

export class Peer {
  #connection;
  #audio;
  #video;
  #limits;
  #listener;
  #timer = 0;
  #changes = Promise.resolve();

  /**
   * Sends its offer at once.
   * @param {Welcome} welcome
   * @param {MediaStream} local
   * @param {object} listener
   * @param {(message: ToGateway) => void} listener.send
   * @param {() => void} listener.onChange
   * @param {() => void} listener.onFail
   */
  constructor({ iceServers, limits }, local, listener) {
    const connection = new RTCPeerConnection({ iceServers, bundlePolicy: "max-bundle" });
    this.#connection = connection;
    this.#limits = limits;
    this.#listener = listener;

    // The gateway tells the three apart by their order.
    const [camera] = local.getVideoTracks();
    const sendEncodings = [this.#encoding(camera)];
    this.#audio = connection.addTransceiver(local.getAudioTracks()[0] ?? "audio");
    this.#video = connection.addTransceiver(camera ?? "video", { sendEncodings });
    const selfView = connection.addTransceiver("video", { direction: "recvonly" });
    this.remote = new MediaStream([this.#audio.receiver.track, this.#video.receiver.track]);
    this.selfView = new MediaStream([selfView.receiver.track]);
    for (const receiver of connection.getReceivers()) {
      if ("jitterBufferTarget" in receiver) receiver.jitterBufferTarget = 0;
    }

    connection.onicecandidate = ({ candidate }) => {
      if (!candidate?.candidate) return;
      listener.send({ type: "candidate", candidate: candidate.candidate, sdpMid: candidate.sdpMid });
    };
    connection.onconnectionstatechange = () => {
      if (this.state === "connected") clearTimeout(this.#timer);
      if (this.state === "disconnected") this.#failIn(DISCONNECTED_MS);
      if (this.state === "failed") this.#failIn(0);
      listener.onChange();
    };
    connection.setLocalDescription().then(
      () => listener.send({ type: "offer", sdp: connection.localDescription?.sdp ?? "" }),
      () => this.#failIn(0),
    );
  }

  get state() {
    return this.#connection.connectionState;
  }

  /** @param {string} sdp @param {MediaStream} local */
  async accept(sdp, local) {
    this.#failIn(CONNECT_MS);
    try {
      await this.#connection.setRemoteDescription({ type: "answer", sdp });
      this.sendTracks(local);
    } catch {
      this.#failIn(0);
    }
  }

  /** Call it when a device, or the size of the camera's picture, changes.
   * @param {MediaStream} local */
  sendTracks(local) {
    const change = async () => {
      const [camera] = local.getVideoTracks();
      const parameters = this.#video.sender.getParameters();
      Object.assign(parameters.encodings[0], this.#encoding(camera));
      parameters.degradationPreference = "maintain-resolution";
      // The scale comes first, so that no frame of a larger camera leaves at full size.
      await this.#video.sender.setParameters(parameters);
      await this.#video.sender.replaceTrack(camera ?? null);
      await this.#audio.sender.replaceTrack(local.getAudioTracks()[0] ?? null);
    };
    this.#changes = this.#changes.then(change).catch(() => this.#failIn(0));
  }

  /** The bytes sent and received so far. */
  async bytesUsed() {
    let bytes = 0;
    (await this.#connection.getStats()).forEach((report) => {
      if (report.type !== "candidate-pair") return;
      bytes += (report.bytesSent ?? 0) + (report.bytesReceived ?? 0);
    });
    return bytes;
  }

  close() {
    clearTimeout(this.#timer);
    this.#connection.close();
  }

  /** @param {MediaStreamTrack | undefined} camera */
  #encoding(camera) {
    const { width = 0, height = 0 } = camera?.getSettings() ?? {};
    return {
      scaleResolutionDownBy: Math.max(1, Math.max(width, height) / this.#limits.side),
      maxFramerate: this.#limits.fps,
      maxBitrate: this.#limits.videoBitrate,
    };
  }

  /** @param {number} milliseconds */
  #failIn(milliseconds) {
    clearTimeout(this.#timer);
    if (this.#connection.signalingState === "closed") return;
    this.#timer = setTimeout(this.#listener.onFail, milliseconds);
  }
}
