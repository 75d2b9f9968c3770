"""Runnable examples, one folder each; `relaybench init` copies them out."""
