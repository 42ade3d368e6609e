"""The boundary of what a surface winds around at least once. See docs/method.md."""
