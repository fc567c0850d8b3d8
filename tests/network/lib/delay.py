"""A long wire between two TUN devices, for kernels that have no netem.

Usage: delay.py DEVICE DEVICE MILLIS

It creates the devices, prints a line, and then hands each packet that is sent
on one to the other, MILLIS later. It ends when its standard input does, and
the kernel then removes the devices, in whichever namespace they are.
"""

from __future__ import annotations

import fcntl
import os
import select
import sys
import time
from collections import deque
from contextlib import suppress

# From linux/if_tun.h.
TUNSETIFF = 0x400454CA
IFF_TUN = 0x0001
IFF_NO_PI = 0x1000

LONGEST_PACKET = 65535
# What one direction holds. It drops the rest, as a router does.
QUEUE_BYTES = 16 << 20


def create_device(name: str) -> int:
    """Returns a descriptor that reads and writes bare IP packets."""
    flags = (IFF_TUN | IFF_NO_PI).to_bytes(2, sys.byteorder)
    request = (name.encode().ljust(16, b"\0") + flags).ljust(40, b"\0")
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, request)
    return device


class Direction:
    """The packets on their way from one device to the other, oldest first."""

    def __init__(self, source: int, sink: int, seconds: float) -> None:
        self.source = source
        self.sink = sink
        self.seconds = seconds
        self.queue: deque[tuple[float, bytes]] = deque()
        self.room = QUEUE_BYTES

    def take(self) -> None:
        """Reads one packet, which must be ready."""
        packet = os.read(self.source, LONGEST_PACKET)
        if len(packet) <= self.room:
            self.room -= len(packet)
            self.queue.append((time.monotonic() + self.seconds, packet))

    def deliver(self) -> float | None:
        """Writes what is due, and returns the seconds until more is."""
        while self.queue:
            due, packet = self.queue[0]
            if (left := due - time.monotonic()) > 0:
                return left
            self.queue.popleft()
            self.room += len(packet)
            # A device that is down loses the packet.
            with suppress(OSError):
                os.write(self.sink, packet)
        return None


def carry(directions: list[Direction]) -> None:
    """Runs until standard input ends."""
    lifeline = sys.stdin.fileno()
    sources = [lifeline, *(way.source for way in directions)]
    while True:
        waits = [left for way in directions if (left := way.deliver())]
        ready, _, _ = select.select(sources, [], [], min(waits, default=None))
        if lifeline in ready and not os.read(lifeline, 1):
            return
        for way in directions:
            if way.source in ready:
                way.take()


def main() -> None:
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    one, other = map(create_device, sys.argv[1:3])
    seconds = float(sys.argv[3]) / 1000
    print("ready", flush=True)
    carry([Direction(one, other, seconds), Direction(other, one, seconds)])


if __name__ == "__main__":
    main()
