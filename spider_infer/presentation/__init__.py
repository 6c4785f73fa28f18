"""Results as text, figures, LaTeX and one web page."""
