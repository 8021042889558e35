"""From the text of a model to symbols, and from symbols to fast functions."""
