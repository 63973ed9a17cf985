"""The exercises that check an answer."""
