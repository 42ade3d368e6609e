"""Trees that find the few faces of a mesh that matter to a point or a ray."""
