"""From a file of any format, or a frame, to a `Table`."""
