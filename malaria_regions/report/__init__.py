"""report.html: one file that works offline and can be mailed."""
