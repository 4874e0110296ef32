"""From a `Table` of any shape to a `Cube` of persons × visits × items."""
