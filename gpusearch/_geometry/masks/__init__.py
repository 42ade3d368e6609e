"""From the voxels of a mask to a closed surface. Arrays are indexed x, y, z in this folder."""
