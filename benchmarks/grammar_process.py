"""One process of `grammars.py`: build a grammar from nothing, and then normalize some texts.

It imports nothing but the standard library until it is told which pynini to use.
"""

import importlib
import json
import logging
import resource
import sys
import tempfile
import time
from typing import Any


def build(module: str, name: str, options: dict[str, str], folder: str) -> Any:
    logging.disable(logging.WARNING)
    normalizer = getattr(importlib.import_module(module), name)
    return normalizer(cache_dir=folder, overwrite_cache=True, **options)


def normalized(normalizer: Any, tagger: Any, text: str) -> tuple[str, float]:
    """The output, and the cost of the best way to tag the text."""
    import pynini

    paths = pynini.shortestpath(pynini.escape(text) @ tagger).paths()
    return normalizer.normalize(text), float(paths.weight())


def main() -> None:
    task = json.load(sys.stdin)
    if task["is_ours"]:
        importlib.import_module("determinize.pynini").install()
    with tempfile.TemporaryDirectory() as folder:
        normalizer = build(*task["grammar"], folder)
        built, memory = time.time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    tagger, verbalizer = (getattr(x, "fst", x) for x in (normalizer.tagger, normalizer.verbalizer))
    outputs = [normalized(normalizer, tagger, text) for text in task["texts"]]
    result = {"built": built, "applied": time.time(), "kibibytes": memory, "outputs": outputs}
    print(json.dumps(result | {"states": tagger.num_states() + verbalizer.num_states()}))


if __name__ == "__main__":
    main()
