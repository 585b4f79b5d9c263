"""What a user may ask. Each question is a few probabilities, and the one engine pins those down."""
