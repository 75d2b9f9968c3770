"""The harness that joins the libraries: config, drivers, analysis, reports and CLI."""
