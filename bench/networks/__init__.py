"""Networks from files, and the short-circuit methods side by side."""
