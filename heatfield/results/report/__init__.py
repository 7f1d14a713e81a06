"""Pages that present tables and pictures, in HTML and in Markdown."""
