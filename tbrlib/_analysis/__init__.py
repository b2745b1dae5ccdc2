"""The public results and their tables: `ate`, `bounds`, `Fit`, the ladder and the headline."""
