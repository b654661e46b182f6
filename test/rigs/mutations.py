"""Seeded damage to the text of a file."""

import re

_WORDS = ["", "0", "-1", "1e30", "1e999", "nan", "x", "0 0 0", "true", "[]", "{}", "null", "world"]


def mutated_texts(text, rng, count):
    """Yield copies in which a number or a name is replaced, or a line is removed or repeated."""
    tokens = list(re.finditer(r"-?[\d.]+|(?<=\")\w+(?=\")", text))
    for _ in range(count):
        if rng.random() < 0.8:
            token, other = (tokens[i] for i in rng.integers(len(tokens), size=2))
            word = rng.choice(_WORDS) if rng.random() < 0.7 else other[0]
            yield text[: token.start()] + word + text[token.end() :]
        else:
            lines = text.split("\n")
            i = rng.integers(1, len(lines))
            yield "\n".join(lines[:i] + [lines[i]] * 2 * rng.integers(2) + lines[i + 1 :])
