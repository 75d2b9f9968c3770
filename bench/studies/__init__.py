"""Arc-flash studies from files: tables, scenarios, decaying sources, plots and labels."""
