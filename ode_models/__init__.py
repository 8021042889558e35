"""Homogeneous malaria models: state one, and its analysis and optimal control are derived."""
