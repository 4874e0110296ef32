"""θ from raw scores, on given item parameters. Nothing here knows how those were fitted."""
