"""The `relaybench` command. Modules here import heavy packages only inside commands."""
