"""From the cells of a `Cube` to scores."""
