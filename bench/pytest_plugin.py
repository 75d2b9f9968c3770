"""The pytest plugin: regression tests on recorded captures and runs."""
