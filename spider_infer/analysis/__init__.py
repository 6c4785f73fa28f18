"""What a finished chain says: the verdict, what was measured, and what was assumed."""
