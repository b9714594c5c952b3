"""Fit each segment: triangles and parameters in, tidy tables out."""
