"""The terms and legs that several position types share."""
