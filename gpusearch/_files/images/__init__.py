"""Readers of label images. Each describes its file before any pixel is read."""
