// The media half of a scripted gateway. It runs inside the page, and answers the page's offer.
const Connection = RTCPeerConnection;
window.RTCPeerConnection = function (configuration) {
  return (window.standIn.page = new Connection(configuration));
};

window.standIn = {
  async answer(sdp) {
    const peer = (this.peer = new Connection());
    await peer.setRemoteDescription({ type: "offer", sdp });
    for (const each of peer.getTransceivers()) each.direction = "sendrecv";
    await peer.getTransceivers()[0].sender.replaceTrack(this.audio); // an echo
    const found = new Promise((resolve) => (peer.onicecandidate = resolve));
    await peer.setLocalDescription();
    await found;
    return peer.localDescription.sdp;
  },

  // Sends a drawn face on the transceiver with this index.
  async draw(index, colour) {
    const canvas = Object.assign(document.createElement("canvas"), { width: 256, height: 256 });
    const pen = canvas.getContext("2d");
    const oval = (fill, ...shape) => {
      pen.fillStyle = fill;
      pen.beginPath();
      pen.ellipse(...shape, 0, 0, 7);
      pen.fill();
    };
    setInterval(() => {
      oval(colour, 128, 128, 200, 200);
      oval("#345", 128, 270, 110, 80);
      oval("#e0b090", 128, 115, 58, 74);
      for (const x of [106, 150]) oval("#321", x, 105, 6, 6);
      oval("#944", 128, 152, 18, 6);
    }, 200);
    const [track] = canvas.captureStream().getTracks();
    await this.peer.getTransceivers()[index].sender.replaceTrack(track);
  },

  // A statistic of what comes in at one end, "peer" or "page", on one transceiver.
  async received(end, index, name) {
    const reports = await this[end].getTransceivers()[index].receiver.getStats();
    return [...reports.values()].find(({ type }) => type === "inbound-rtp")?.[name];
  },
};

// Lets a test break the camera, and see the tracks that the page holds. about:blank has no devices.
const devices = navigator.mediaDevices ?? {};
const getUserMedia = devices.getUserMedia?.bind(devices);
devices.getUserMedia = async (wanted) => {
  if (wanted.video && window.cameraError) throw new DOMException("", window.cameraError);
  const stream = await getUserMedia(wanted);
  for (const track of stream.getTracks()) window.standIn[track.kind] = track;
  return stream;
};
