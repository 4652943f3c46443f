// Logs what a page captures and plays, as probe.py does for the command line.
// It runs before the page's own scripts. `startTap()` begins the log, which is `tapped`.

const THUMBNAIL = 24;
const tapped = (window.tapped = { filmed: [], said: [], seen: [], heard: [] });
const wall = (time) => (performance.timeOrigin + time) / 1000;

window.RTCPeerConnection = class extends RTCPeerConnection {
  constructor(configuration) {
    super(configuration);
    window.connection = this;
  }
};

function tapPictures(video, log, timeOf) {
  const canvas = new OffscreenCanvas(THUMBNAIL, THUMBNAIL);
  const context = canvas.getContext("2d", { willReadFrequently: true });
  video.requestVideoFrameCallback(function note(now, frame) {
    context.drawImage(video, 0, 0, THUMBNAIL, THUMBNAIL);
    const greens = context.getImageData(0, 0, THUMBNAIL, THUMBNAIL).data.filter((_, n) => n % 4 === 1);
    log.push([wall(timeOf(frame) ?? now), ...greens]);
    video.requestVideoFrameCallback(note);
  });
}

function noteLevels(log, samples, rate) {
  const [now, step] = [wall(performance.now()), rate / 100];
  for (let at = 0; at + step / 2 < samples.length; at += step) {
    const part = samples.subarray(at, at + step);
    const level = Math.sqrt(part.reduce((sum, each) => sum + each * each, 0) / part.length);
    log.push([now - (samples.length - at - step / 2) / rate, level]);
  }
}

async function tapSound(track, log) {
  if (!window.MediaStreamTrackProcessor) {
    // Web Audio adds a delay of its own, so these times are only rough.
    const context = new AudioContext();
    const processor = context.createScriptProcessor(1024, 1, 1);
    processor.onaudioprocess = ({ inputBuffer }) =>
      noteLevels(log, inputBuffer.getChannelData(0), context.sampleRate);
    context.createMediaStreamSource(new MediaStream([track])).connect(processor);
    processor.connect(context.destination);
    return;
  }
  for await (const data of new MediaStreamTrackProcessor({ track, maxBufferSize: 50 }).readable) {
    const samples = new Float32Array(data.numberOfFrames);
    data.copyTo(samples, { planeIndex: 0, format: "f32-planar" });
    noteLevels(log, samples, data.sampleRate);
    data.close();
  }
}

window.startTap = async () => {
  const [voice, picture] = window.connection.getTransceivers();
  const camera = document.createElement("video");
  Object.assign(camera, { muted: true, srcObject: new MediaStream([picture.sender.track]) });
  await camera.play();
  tapPictures(camera, tapped.filmed, (frame) => frame.captureTime);
  tapPictures(document.querySelector("#remote"), tapped.seen, (frame) => frame.expectedDisplayTime);
  tapSound(voice.sender.track, tapped.said);
  tapSound(voice.receiver.track, tapped.heard);
};
