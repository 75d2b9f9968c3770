"""Readers for the text files that people write and save: TOML and tables."""
