"""Optimal control: the conditions, two ways to meet them, and the comparison of strategies."""
