"""The terms of the likelihood that several kinds of data share. A kind holds its own."""
