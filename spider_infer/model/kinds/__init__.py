"""The kinds of data that a fit takes. `base` says what a kind is, and `choice` lists them."""
