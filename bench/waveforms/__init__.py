"""The one source of fault waveforms, for test sets and for the virtual bench."""
