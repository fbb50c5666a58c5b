"""Numbered datagrams through ordinary UDP sockets, as any program would send and receive them.

A receiver runs no thread: the kernel queues and timestamps its datagrams until someone asks.
"""

import ipaddress
import secrets
import socket
import struct
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from .lab import Lab
from .system import LabError
from .topology import Node

PORT = 5000
FIRST_INTERFACE = ""
QUEUE_BYTES = 64 << 20
LONGEST_STREAM_S = 900
HEADER = struct.Struct("!4sIId")  # magic, sender, number, time
MAGIC = b"RLAB"
FILLER = bytes(range(251)) * 263
TIMESPEC = struct.Struct("ll")

# Linux's values, which the socket module lacks.
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35
IP_RECVTTL = 12
MCAST_JOIN_GROUP = 42
MCAST_JOIN_SOURCE_GROUP = 46


class Datagram(NamedTuple):
    sender: int
    number: int
    source: str
    ttl: int
    sent: float
    arrived: float


@dataclass(frozen=True)
class Batch:
    """Some consecutive datagrams of one sender."""

    sender: int
    numbers: range

    def __len__(self) -> int:
        return len(self.numbers)


@dataclass(frozen=True)
class Tally:
    """What became of a batch at one receiver."""

    received: int  # not counting duplicates
    missing: list[int]
    duplicates: int
    longest_gap: float  # seconds between two arrivals


def queue_with_times(sock: socket.socket) -> None:
    sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, QUEUE_BYTES)
    sock.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)


def drain(sock: socket.socket) -> Iterator[tuple[bytes, float, int, Any]]:
    """Yields the data, arrival time, TTL and origin of all that a socket has queued."""
    while sock.fileno() >= 0:
        try:
            data, notes, _, origin = sock.recvmsg(1 << 17, 128, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return
        arrived, ttl = 0.0, 0
        for level, _, value in notes:
            if level == socket.SOL_SOCKET:
                seconds, nanoseconds = TIMESPEC.unpack(value)
                arrived = seconds + nanoseconds / 1e9
            else:
                ttl, = struct.unpack("i", value)
        yield data, arrived, ttl, origin


def _filler(number: int, size: int) -> bytes:
    start = number % 251
    return FILLER[start:start + size - HEADER.size]


def _sockaddr_storage(address: str) -> bytes:
    parsed = ipaddress.ip_address(address)
    family, offset = (socket.AF_INET, 4) if parsed.version == 4 else (socket.AF_INET6, 8)
    return (struct.pack("H", family).ljust(offset, b"\0") + parsed.packed).ljust(128, b"\0")


class _Endpoint:
    """A UDP socket on a node. With `interface` None, the routing table picks one."""

    def __init__(self, lab: Lab, node: Node, group: str, port: int, interface: str | None) -> None:
        self.node = str(node)
        self.group = group
        self._is_ipv4 = ipaddress.ip_address(group).version == 4
        self._is_multicast = ipaddress.ip_address(group).is_multicast
        self._interface = lab.interface(node).name if interface == FIRST_INTERFACE else interface
        with lab.inside(node):
            self._index = socket.if_nametoindex(self._interface) if self._interface else 0
            self.socket = socket.socket(socket.AF_INET if self._is_ipv4 else socket.AF_INET6,
                                        socket.SOCK_DGRAM)
        self._address = (group, port) if self._is_ipv4 else (group, port, 0, self._index)
        self._level = socket.IPPROTO_IP if self._is_ipv4 else socket.IPPROTO_IPV6

    def _set(self, ipv4_option: int, ipv6_option: int, value: int) -> None:
        self.socket.setsockopt(self._level, ipv4_option if self._is_ipv4 else ipv6_option, value)


class Sender(_Endpoint):
    """Sends to a group, or to a broadcast or unicast address. `ttl` None keeps the default."""

    def __init__(self, lab: Lab, node: Node, group: str, *, port: int = PORT, ttl: int | None = 32,
                 size: int = 200, interface: str | None = FIRST_INTERFACE) -> None:
        super().__init__(lab, node, group, port, interface)
        self.identity = secrets.randbits(32)
        self.size = size
        self.sent = 0
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self._stream_start = 0
        self._stream_error: OSError | None = None
        if not self._is_multicast:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE,
                                   (self._interface or "").encode())
        elif self._is_ipv4:
            self.socket.setsockopt(self._level, socket.IP_MULTICAST_IF,
                                   struct.pack("8xi", self._index))
        else:
            self.socket.setsockopt(self._level, socket.IPV6_MULTICAST_IF, self._index)
        if ttl is not None:
            self._set(socket.IP_MULTICAST_TTL, socket.IPV6_MULTICAST_HOPS, ttl)
            self._set(socket.IP_TTL, socket.IPV6_UNICAST_HOPS, max(ttl, 1))

    def since(self, first: int) -> Batch:
        """All that was sent since `sent` had this value."""
        return Batch(self.identity, range(first, self.sent))

    def send(self, count: int = 1, rate: float = 100, size: int | None = None) -> Batch:
        """Sends `rate` datagrams a second, and returns after the last."""
        first, start, size = self.sent, time.monotonic(), size or self.size
        if size < HEADER.size:
            raise LabError(f"a numbered datagram has at least {HEADER.size} bytes")
        for position in range(count):
            if self._stop.wait(max(0, start + position / rate - time.monotonic())):
                break
            header = HEADER.pack(MAGIC, self.identity, self.sent, time.time())
            self.socket.sendto(header + _filler(self.sent, size), self._address)
            self.sent += 1
        return self.since(first)

    def _stream(self, rate: float) -> None:
        try:
            self.send(int(rate * LONGEST_STREAM_S), rate)
        except OSError as error:
            self._stream_error = error

    def start(self, rate: float = 50) -> None:
        """Sends in the background until stop()."""
        self._stream_start = self.sent
        self._thread = threading.Thread(target=self._stream, args=(rate,), daemon=True)
        self._thread.start()

    def stop(self) -> Batch:
        """Returns what was sent since start(), or raises the error that ended the stream."""
        if self._thread:
            self._stop.set()
            self._thread.join()
            self._stop.clear()
        error, self._stream_error, self._thread = self._stream_error, None, None
        if error:
            raise error
        return self.since(self._stream_start)

    def close(self) -> None:
        with self.socket:
            self.stop()


class Receiver(_Endpoint):
    """A member of a group until close(): of all its sources, or of those listed."""

    def __init__(self, lab: Lab, node: Node, group: str, *, port: int = PORT,
                 sources: Iterable[str] = (), interface: str | None = FIRST_INTERFACE) -> None:
        super().__init__(lab, node, group, port, interface)
        self._datagrams: list[Datagram] = []
        self._foreign: list[bytes] = []
        queue_with_times(self.socket)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._set(IP_RECVTTL, socket.IPV6_RECVHOPLIMIT, 1)
        self.socket.bind(self._address)
        self.joined = time.time()
        if self._is_multicast:
            self._join(list(sources))

    def _join(self, sources: list[str]) -> None:
        request = struct.pack("I0P", self._index) + _sockaddr_storage(self.group)
        for source in sources:
            self.socket.setsockopt(self._level, MCAST_JOIN_SOURCE_GROUP,
                                   request + _sockaddr_storage(source))
        if not sources:
            self.socket.setsockopt(self._level, MCAST_JOIN_GROUP, request)

    def _read(self) -> None:
        for data, arrived, ttl, origin in drain(self.socket):
            magic, sender, number, sent = HEADER.unpack_from(data.ljust(HEADER.size))
            if magic == MAGIC and data[HEADER.size:] == _filler(number, len(data)):
                self._datagrams.append(Datagram(sender, number, origin[0], ttl, sent, arrived))
            else:
                self._foreign.append(data)

    def datagrams(self, batch: Batch | None = None) -> list[Datagram]:
        """The intact datagrams of a batch, or all, in order of arrival and with duplicates."""
        self._read()
        return [d for d in self._datagrams
                if batch is None or (d.sender == batch.sender and d.number in batch.numbers)]

    def foreign(self) -> list[bytes]:
        """Payloads that no Sender made, or that were damaged."""
        self._read()
        return list(self._foreign)

    def tally(self, batch: Batch) -> Tally:
        datagrams = self.datagrams(batch)
        copies = Counter(datagram.number for datagram in datagrams)
        return Tally(
            received=len(copies),
            missing=[number for number in batch.numbers if number not in copies],
            duplicates=len(datagrams) - len(copies),
            longest_gap=max((b.arrived - a.arrived for a, b in pairwise(datagrams)), default=0.0))

    def close(self) -> None:
        """Leaves the group. What has arrived can still be asked for."""
        self._read()
        self.socket.close()
