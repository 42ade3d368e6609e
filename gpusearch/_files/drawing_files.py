"""Outlines from ImageJ's ROIs and from GeoJSON."""

import numpy as np

from .._model import checks
from .._wording import listed
from .contents import Contents, Key
from .outlines.drawn import Drawing, builders_of, follows_pixels, unique_keys
from .outlines.geojson import read_geojson
from .outlines.rois import read_rois

Drawings = list[tuple[Key, Drawing]]


def _contents(drawings: Drawings, others: Drawings, scale: object, repair: bool) -> Contents:
    factors = np.ones(2) if scale is None else checks.scale(scale, 2)
    unscaled = "it gives no pixel size, so lengths are in pixels. Set scale to it."
    doubts = [unscaled] if scale is None else []
    if stepped := [key for key, own in drawings if follows_pixels(own)]:
        doubts.append(
            f"some outlines follow the pixels' steps ({listed(stepped)}). That adds about a "
            "quarter to their perimeter, and so to what a reactive wall takes. Smooth them, as "
            "ImageJ's Interpolate does, or give the label image instead."
        )
    return Contents(
        lambda: builders_of(drawings, factors, repair),
        lambda: builders_of(((str(key), own) for key, own in others), factors, repair),
        dimension=2,
        doubts=doubts,
    )


def roi_contents(data: bytes, scale: object, repair: bool) -> Contents:
    rois = list(read_rois(data))
    keys = unique_keys(roi.name for roi in rois)
    return _contents(list(zip(keys, rois, strict=True)), [], scale, repair)


def geojson_contents(data: bytes, scale: object, repair: bool, part: object) -> Contents:
    """Where QuPath has found cells, the regions that were drawn around them are no cells."""
    features = read_geojson(data)
    if not features:
        raise ValueError("It is GeoJSON without any feature. Export the cells again.")
    kinds = {feature.kind for feature in features}
    wanted = next((kind for kind in ("cell", "detection") if kind in kinds), None)
    features.sort(key=lambda feature: wanted not in (None, feature.kind))
    count = sum(wanted in (None, feature.kind) for feature in features)
    keyed = list(zip(unique_keys(own.outline.name for own in features), features, strict=True))
    if checks.choice("part", part or "cell", ("cell", "nucleus")) == "cell":
        outlines = [(key, feature.outline) for key, feature in keyed]
        return _contents(outlines[:count], outlines[count:], scale, repair)
    if not (nuclei := [(key, feature.nucleus) for key, feature in keyed if feature.nucleus]):
        raise ValueError("None of its features has a nucleusGeometry. Leave part out.")
    return _contents(nuclei, [], scale, repair)
