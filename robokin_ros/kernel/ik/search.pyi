GOALS: tuple[str, ...]
METHODS: tuple[str, ...]
