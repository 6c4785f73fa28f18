"""Tables of data, as surveys and people write them."""
