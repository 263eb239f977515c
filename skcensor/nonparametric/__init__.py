"""What a life table shows with no model."""
