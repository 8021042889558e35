"""From inputs on the mesh to a problem, a plan and the record of a run."""
