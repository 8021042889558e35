"""From a scenario and its files to plain arrays on the nodes of a mesh."""
