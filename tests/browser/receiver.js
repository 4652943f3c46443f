// Joins the call whose invitation follows "#", and logs its first 30 frames.
const report = (result) => console.log(`RESULT ${JSON.stringify(result)}`);
onunhandledrejection = (event) => report(String(event.reason));
onerror = report;
setTimeout(() => report("nothing came"), 60000);

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

function decodeClassic(bytes, { width, height }) {
  let bits = [...bytes].map((byte) => byte.toString(2).padStart(8, "0")).join("");
  function field(count, lowest = 0, step = 1) {
    const code = parseInt(bits.slice(0, count), 2);
    bits = bits.slice(count);
    return lowest + code * step;
  }
  const [version, , , found] = [8, 16, 24, 1, 22].map((count) => field(count));
  const angles = [field(10, -90, 180 / 1024), field(10, -90, 180 / 1024), field(11, -180, 360 / 2048)];
  const side = Math.max(width, height), x = field(13, -1, 1 / 4096), y = field(13, -1, 1 / 4096);
  const scale = side * 2 ** field(11, -7, 1 / 256);
  field(8 + 8 + 5 + 5 + 7);
  for (const count of [8, 8, 8, 8, 7, 7, 7, 7, 7, 7, 7, 7]) field(2 * count);
  const u = field(7, -0.25, 1 / 256), v = field(7, -0.25, 1 / 256);
  const [[cy, sy], [cp, sp], [cr, sr]] = angles.map((d) => [Math.cos, Math.sin].map((f) => f((d * Math.PI) / 180)));
  const [gy, gz] = [-0.339, 0.487];
  const a = sy * (cp * gz - sp * gy) + u, b = cp * gy + sp * gz + v;
  return {
    found: Boolean(found),
    checked: version === 1 && bytes.length === 64 && (crc32(bytes.slice(0, 63)) & 255) === bytes[63],
    yaw: angles[0],
    noseTip: [width / 2 + x * side + scale * (cr * a + sr * b), height / 2 + y * side - scale * (cr * b - sr * a)],
  };
}

const [code, servers] = location.hash.slice(1).split("@");
const digits = code.replaceAll("-", ""), room = utf8(digits.slice(0, 6)), secret = utf8(digits.slice(6));
const token = crypto.getRandomValues(new Uint8Array(16));
const connection = new RTCPeerConnection(), frames = [];
const channel = (label, id, more) =>
  Object.assign(connection.createDataChannel(label, { negotiated: true, id, ...more }), { binaryType: "arraybuffer" });
const control = channel("control", 1);
let subject, shake;

control.onopen = () =>
  control.send(pack({ type: "hello", versions: [1], codecs: ["classic"], sends: false, receives: true }));
control.onmessage = ({ data }) => {
  const message = unpack(data);
  if (message.type === "subject") subject = message;
};
channel("frames", 2, { ordered: false, maxRetransmits: 0 }).onmessage = ({ data }) => {
  if (subject && frames.push(decodeClassic(new Uint8Array(data), subject)) === 30) {
    control.send(pack({ type: "bye" }));
    setTimeout(() => report(frames.slice(0, 30)), 500);
  }
};

const socket = Object.assign(new WebSocket(`ws://${servers.split("+")[0]}`), { binaryType: "arraybuffer" });
socket.onopen = () => socket.send(pack({ type: "join", version: 2, room, token }));
socket.onmessage = async ({ data }) => {
  const message = unpack(data);
  if (message.type !== "note") return;
  const note = unpack(message.data);
  if (note.type === "challenge") {
    const ourName = (await sha256(token)).slice(0, 8);
    shake = await respond(secret, joined(room, message.member), joined(room, ourName), note.spake);
    const gathered = new Promise((done) => (connection.onicecandidate = (e) => e.candidate || done()));
    await connection.setLocalDescription();
    await gathered;
    const setUp = { type: "set-up", sends: false, receives: true, sdp: connection.localDescription.sdp };
    const offer = { type: "offer", spake: shake.half, sealed: await shake.seal(pack(setUp)) };
    socket.send(pack({ type: "note", member: message.member, data: pack(offer) }));
  } else if (note.type === "answer") {
    await connection.setRemoteDescription({ type: "answer", sdp: unpack(await shake.open(note.sealed)).sdp });
  } else {
    report(note);
  }
};
