"""One reader for each format of mesh file. Each gives the objects in a file by their names."""
