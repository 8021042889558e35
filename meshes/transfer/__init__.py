"""Moving people and values from pixels, polygons and points onto the nodes of a mesh."""
