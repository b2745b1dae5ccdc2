"""Whether the effect varies, and for whom: predictions, tests, and limits for its spread. See docs/variation.md."""
