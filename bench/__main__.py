"""`python -m bench` is the `relaybench` command."""

from bench.cli.main import main

main()
