PREFERENCES: tuple[str, ...]
