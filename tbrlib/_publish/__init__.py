"""From a study to its executed notebook and its page."""
