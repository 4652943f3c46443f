// As much of msgpack as the protocol's messages use.
const utf8 = (text) => new TextEncoder().encode(text);
const joined = (...parts) => Uint8Array.from(parts.flatMap((part) => [...part]));

function pack(value) {
  const sized = (mark, bytes) => joined([mark, bytes.length >> 8, bytes.length & 255], bytes);
  if (typeof value === "boolean") return joined([value ? 0xc3 : 0xc2]);
  if (typeof value === "number") return joined([value]); // 0 to 127
  if (typeof value === "string") return sized(0xda, utf8(value));
  if (value instanceof Uint8Array) return sized(0xc5, value);
  if (Array.isArray(value)) return joined([0x90 + value.length], ...value.map(pack));
  return joined([0x80 + Object.keys(value).length], ...Object.entries(value).flat().map(pack));
}

function unpack(buffer) {
  const bytes = new Uint8Array(buffer);
  let at = 0;
  const take = (count) => bytes.slice(at, (at += count));
  const number = (count) => take(count).reduce((sum, byte) => sum * 256 + byte, 0);
  const text = (count) => new TextDecoder().decode(take(count));
  const several = (count, read) => Array.from({ length: count }, read);
  function next() {
    const mark = number(1);
    if (mark < 0x80) return mark;
    if (mark < 0x90) return Object.fromEntries(several(mark - 0x80, () => [next(), next()]));
    if (mark < 0xa0) return several(mark - 0x90, next);
    if (mark < 0xc0) return text(mark - 0xa0);
    if (mark === 0xc2 || mark === 0xc3) return mark === 0xc3;
    if (mark === 0xc4 || mark === 0xc5) return take(number(mark - 0xc3));
    if (mark >= 0xcc && mark <= 0xcf) return number(1 << (mark - 0xcc));
    if (mark === 0xd9 || mark === 0xda) return text(number(mark - 0xd8));
    throw new Error(`msgpack mark ${mark}`);
  }
  return next();
}
