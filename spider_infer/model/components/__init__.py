"""The pieces of physics that a run is made of. `choice` picks them."""
