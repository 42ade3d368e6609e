"""One file for each shape, in units of the cell's size and about the cell's centre.

A convex wall answers two questions. ``cast`` says where a ray leaves it. ``depth`` is a lower
bound of the distance to it, which tends to the true one; it comes as a square that is negative
outside, since a root is the dearest operation there is. A ``side`` of -1 means all of the wall.
"""
