"""Measure, mend and build meshes and outlines. It works on arrays, and knows no searcher."""
