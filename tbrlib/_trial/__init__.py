"""From a table to a checked trial and its design matrices."""
