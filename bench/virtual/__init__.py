"""The virtual bench: relays, breakers, wires and a LAN in a closed loop, in simulated time."""
