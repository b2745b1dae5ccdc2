"""From a study's settings to its numbers, sentences and page."""
