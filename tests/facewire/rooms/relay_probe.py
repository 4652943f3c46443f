"""Run on the test's TURN server: of 10 relayed datagrams, how many arrive where.

Usage: relay_probe.py HOST USER PASSWORD. The relays are addressed as coturn names them.
"""

import asyncio
import json
import sys
from contextlib import suppress

from aioice import stun, turn

DATAGRAMS, SERVICE_PORT, TCP = 10, 5000, 6


class Counter(asyncio.DatagramProtocol):
    count = 0

    def datagram_received(self, data, address):
        self.count += data == b"probe"


async def main(host, user, password):
    async def allocate():
        while True:
            with suppress(ConnectionRefusedError):  # coturn is still starting
                return await turn.create_turn_endpoint(
                    Counter, (host, 3478), user, password, transport="tcp"
                )
            await asyncio.sleep(0.05)

    _, service = await asyncio.get_running_loop().create_datagram_endpoint(
        Counter, ("0.0.0.0", SERVICE_PORT)
    )
    (one, _), (other, relayed) = await allocate(), await allocate()
    public, port = other.get_extra_info("sockname")
    other.sendto(b"permit", one.get_extra_info("sockname"))
    one.sendto(b"permit", (public, SERVICE_PORT))
    one.sendto(b"permit", (public, port))
    await asyncio.sleep(0.5)
    for _ in range(DATAGRAMS):
        one.sendto(b"probe", (public, SERVICE_PORT))
        one.sendto(b"probe", (public, port))
    for _ in range(100):
        await asyncio.sleep(0.05)
        if relayed.count == DATAGRAMS:
            break
    turn.UDP_TRANSPORT, refusal = TCP, None  # what aioice asks for
    try:
        await allocate()
    except stun.TransactionFailed as error:
        refusal = error.response.error_code
    print(json.dumps({"relay": relayed.count, "udp service": service.count, "tcp relay": refusal}))


if __name__ == "__main__":
    asyncio.run(asyncio.wait_for(main(*sys.argv[1:]), 60))
