"""The likelihood, its optimizer and each row's rates. Arrays only: no tables and no files."""
