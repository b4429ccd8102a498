"""From a file as people keep it to a sample: bytes, then cells, then columns, then rows."""
