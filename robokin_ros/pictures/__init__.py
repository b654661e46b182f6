"""Pictures as files, with no display. Matplotlib is imported only when one is drawn."""
