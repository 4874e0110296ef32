"""What a file holds, and the arguments of `read` that it suggests. All guessing is done here."""
