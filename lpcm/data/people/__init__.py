"""What belongs to each person, and who is in the study."""
