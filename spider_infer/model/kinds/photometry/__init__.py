"""Light curves: their preparation, and the star and the signal that they see."""
