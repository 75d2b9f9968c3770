"""The AC incident-energy models. Each offers `check`, `cautions` and `arcs` on arrays."""
