"""Find the outlines in a text file: its rows, the columns of x and y, and where each cell ends."""
