// The newcomer's side of the handshake. For this test only: it is not constant-time.
const P = 2n ** 255n - 19n;
const ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;
const mod = (value) => ((value % P) + P) % P;
const power = (base, exponent) =>
  exponent ? mod(power(mod(base * base), exponent >> 1n) * (exponent & 1n ? base : 1n)) : 1n;
const over = (top, bottom) => mod(top * power(mod(bottom), P - 2n));
const D = over(-121665n, 121666n);
const bigEndian = (bytes) => [...bytes].reduce((sum, byte) => sum * 256n + BigInt(byte), 0n);
const fromHex = (hex) => Uint8Array.from(hex.match(/../g), (pair) => parseInt(pair, 16));

function add([x1, y1, z1], [x2, y2, z2]) {
  const a = mod(z1 * z2), c = mod(x1 * x2), d = mod(y1 * y2), e = mod(D * c * d);
  const f = a * a - e, g = a * a + e;
  return [mod(a * f * ((x1 + y1) * (x2 + y2) - c - d)), mod(a * g * (d + c)), mod(f * g)];
}

const times = (point, n) =>
  n ? add(times(add(point, point), n >> 1n), n & 1n ? point : [0n, 1n, 1n]) : [0n, 1n, 1n];

function decodePoint(bytes) {
  const whole = bigEndian([...bytes].reverse()), y = whole % 2n ** 255n;
  const square = over(y * y - 1n, D * y * y + 1n);
  let x = power(square, (P + 3n) / 8n);
  if (mod(x * x) !== square) x = mod(x * power(2n, (P - 1n) / 4n));
  return [(x & 1n) === whole >> 255n ? x : P - x, y, 1n];
}

function encodePoint([x, y, z]) {
  const whole = over(y, z) + ((over(x, z) & 1n) << 255n);
  return Uint8Array.from({ length: 32 }, (_, n) => Number((whole >> BigInt(8 * n)) & 255n));
}

const BASE = decodePoint(fromHex("58" + "66".repeat(31)));
const M = decodePoint(fromHex("15cfd18e385952982b6a8f8c7854963b58e34388c8e6dae891db756481a02312"));
const N = decodePoint(fromHex("f04f2e7eb734b2a8f8b472eaf9c3c632576ac64aea650b496a8a20ff00e583c3"));
const sha256 = async (bytes) => new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));

async function hkdf(secret, info, length) {
  const key = await crypto.subtle.importKey("raw", secret, "HKDF", false, ["deriveBits"]);
  const how = { name: "HKDF", hash: "SHA-256", salt: new Uint8Array(), info: utf8(info) };
  return new Uint8Array(await crypto.subtle.deriveBits(how, key, 8 * length));
}

async function respond(secret, idA, idB, challenge) {
  const w = bigEndian(await hkdf(secret, "SPAKE2 pw", 48)) % ORDER;
  const y = bigEndian(crypto.getRandomValues(new Uint8Array(64))) % ORDER;
  const X = challenge.slice(1), Y = encodePoint(add(times(BASE, y), times(N, w)));
  const K = encodePoint(times(add(decodePoint(X), times(M, ORDER - w)), y));
  const key = await sha256(joined(await sha256(secret), await sha256(idA), await sha256(idB), X, Y, K));
  async function crypt(action, purpose, bytes) {
    const raw = await hkdf(key, `facewire ${purpose}`, 32);
    const aes = await crypto.subtle.importKey("raw", raw, "AES-GCM", false, [action]);
    return new Uint8Array(await crypto.subtle[action]({ name: "AES-GCM", iv: new Uint8Array(12) }, aes, bytes));
  }
  return {
    half: joined(utf8("B"), Y),
    seal: (bytes) => crypt("encrypt", "offer", bytes),
    open: (bytes) => crypt("decrypt", "answer", bytes),
  };
}
