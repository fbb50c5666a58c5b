"""Records the frames that nodes transmit, each once, whoever hears it."""

import socket
import struct
from dataclasses import dataclass
from pathlib import Path

from .lab import Lab
from .system import LabError
from .topology import Node
from .traffic import drain, queue_with_times

ETH_P_ALL = 3
SOL_PACKET = 263
PACKET_STATISTICS = 6
PACKET_IGNORE_OUTGOING = 23
PCAP_HEADER = struct.pack("=IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, 1)
ETHERNET_HEADER = 14


@dataclass(frozen=True)
class Frame:
    time: float
    node: str  # who transmitted it
    interface: str
    data: bytes  # from the Ethernet header on; offload may have left its checksum unfinished

    @property
    def is_unicast(self) -> bool:
        return not self.data[0] & 1

    @property
    def packet(self) -> bytes:
        return self.data[ETHERNET_HEADER:]

    def udp_payload(self, port: int) -> bytes | None:
        """The payload if this is UDP to `port`, with no IPv6 extension header before it."""
        kind, packet = self.data[12:14], self.packet
        if kind == b"\x08\x00" and len(packet) >= 28 and packet[9] == socket.IPPROTO_UDP:
            is_later_fragment = packet[6] & 0x1F or packet[7]
            udp = b"" if is_later_fragment else packet[(packet[0] & 15) * 4:]
        elif kind == b"\x86\xdd" and len(packet) >= 48 and packet[6] == socket.IPPROTO_UDP:
            udp = packet[40:]
        else:
            return None
        return udp[8:] if udp[2:4] == port.to_bytes(2, "big") else None


class Capture:
    """Listens from now on to the given nodes, or to all. The kernel queues, so no thread runs."""

    def __init__(self, lab: Lab, *nodes: Node) -> None:
        self._interfaces = {interface.port: interface for interface in lab.interfaces(*nodes)}
        self._frames: list[Frame] = []
        with lab.inside_air():
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
        self._socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        queue_with_times(self._socket)

    def close(self) -> None:
        self._socket.close()

    def frames(self) -> list[Frame]:
        """All frames so far, oldest first."""
        # Python names a frame's interface by asking through the socket, hence in its namespace.
        for data, arrival, _, address in drain(self._socket):
            port, _, direction = address[:3]
            if port in self._interfaces and direction != socket.PACKET_OUTGOING:
                interface = self._interfaces[port]
                self._frames.append(Frame(arrival, interface.node, interface.name, data))
        _, lost = struct.unpack("II", self._socket.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
        if lost:
            raise LabError(f"the capture lost {lost} frames: read it more often")
        return list(self._frames)

    def write_pcap(self, path: Path) -> Path:
        with path.open("wb") as file:
            file.write(PCAP_HEADER)
            for frame in self.frames():
                seconds, microseconds = divmod(round(frame.time * 1e6), 1_000_000)
                size = len(frame.data)
                file.write(struct.pack("=IIII", seconds, microseconds, size, size) + frame.data)
        return path
