"""What a person sees: figures, templates, scripts and styles."""
