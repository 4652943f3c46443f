"""Pictures as a browser codes them."""

import av


def vp8_frames(pictures):
    encoder = av.CodecContext.create("libvpx", "w")
    encoder.height, encoder.width = pictures[0].shape[:2]
    encoder.pix_fmt, encoder.options = "yuv420p", {"deadline": "realtime", "lag-in-frames": "0"}
    frames = (av.VideoFrame.from_ndarray(each, "rgb24") for each in pictures)
    return [bytes(packet) for frame in frames for packet in encoder.encode(frame)]
