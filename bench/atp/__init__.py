"""ATP: a deck for a fault on a network, the user's own ATP to run it, and its plot as a shot."""

from bench.atp.deck import Deck, write_deck
from bench.atp.runner import Atp, AtpError
from bench.atp.shots import play_in_atp, shot_from_pl4

__all__ = ["Atp", "AtpError", "Deck", "play_in_atp", "shot_from_pl4", "write_deck"]
