"""Stand-ins for the programs that read our outputs."""

import io
import socket
from contextlib import suppress
from http.client import HTTPConnection, parse_headers

import av
import numpy as np
from PIL import Image
from pythonosc.osc_packet import OscPacket


class Marionette:
    """A VMC receiver on loopback."""

    def __init__(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.05)
        self.address, self.sizes = self._socket.getsockname(), []

    def frames(self):
        """Each maps the name of a bone or shape, or else an address, to its values."""
        frames = [{}]
        with self._socket, suppress(TimeoutError):
            while datagram := self._socket.recv(65536):
                self.sizes.append(len(datagram))
                for message in (each.message for each in OscPacket(datagram).messages):
                    if message.address == "/VMC/Ext/Blend/Apply":
                        frames.append({})
                    elif isinstance(message.params[0], str):
                        frames[-1][message.params[0]] = message.params[1:]
                    else:
                        frames[-1][message.address] = message.params
        return frames[:-1]


def turned(vector, frame, *bones):
    """As Unity turns a vector of the last bone: by each local quaternion, from the child up."""
    for bone in reversed(bones):
        *axis, w = frame[bone][3:]
        vector = vector + 2 * np.cross(axis, np.cross(axis, vector) + w * np.array(vector))
    return vector


def get(url, path, **headers):
    connection = HTTPConnection(url.removeprefix("http://"), timeout=10)
    connection.request("GET", path, headers=headers)
    return connection.getresponse()


def next_picture(stream):
    while stream.readline().strip() != b"--picture":
        assert not stream.isclosed()
    length = int(parse_headers(stream)["Content-Length"])
    return np.asarray(Image.open(io.BytesIO(stream.read(length))))


def read_with_alpha(path):
    """FFmpeg's own VP8 decoder leaves alpha out."""
    decoder = av.CodecContext.create("libvpx", "r")
    with av.open(path) as container:
        assert container.streams.video[0].metadata["alpha_mode"] == "1"
        packets = [packet for packet in container.demux(video=0) if packet.size]
        return [f.to_ndarray(format="rgba") for each in packets for f in decoder.decode(each)]
