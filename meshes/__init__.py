"""Outlines to triangles to matrices; rasters, polygons and tables to nodal arrays. Internal."""
