"""Label images that the tests make for themselves."""

import numpy as np


def ball(radius, voxel, offset=(0.3, 0.1, 0.2)):
    """Its mask and its centre. ``voxel`` and the centre are x, y, z."""
    counts = [2 * int(radius / side) + 7 for side in voxel]
    center = np.array(
        [(n // 2 + own) * side for n, own, side in zip(counts, offset, voxel, strict=False)]
    )
    places = np.meshgrid(
        *(np.arange(n) * side for n, side in zip(counts, voxel, strict=True)),
        indexing="ij",
        sparse=True,
    )
    return (sum((x - c) ** 2 for x, c in zip(places, center, strict=True)) < radius**2).T, center


def plane():
    """Label 3 is a disk, 7 a bar that the border cuts, and 200 a ring."""
    y, x = np.indices((40, 64))
    labels = np.zeros((40, 64), np.uint8)
    labels[np.hypot(x - 12, y - 14) < 9] = 3
    labels[30:, 20:44] = 7
    labels[(np.hypot(x - 46, y - 14) < 11) & (np.hypot(x - 46, y - 14) > 4)] = 200
    return labels


def stack():
    """Label 2 is a block, and 5 a larger one."""
    labels = np.zeros((9, 20, 24), np.uint8)
    labels[2:5, 3:9, 2:10] = 2
    labels[1:8, 11:18, 8:22] = 5
    return labels
