"""The virtual relays in real time on an interface: Sampled Values in, GOOSE and records out."""

from bench.realtime.station import Recorded, Station

__all__ = ["Recorded", "Station"]
