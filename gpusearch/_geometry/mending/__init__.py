"""From facets as programs write them to a closed surface with outward normals.

One that needs no mending comes back unchanged, so that runs in it keep their bits.
"""
