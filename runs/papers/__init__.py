"""One script for each paper, which redraws its figures from the corrected model."""
