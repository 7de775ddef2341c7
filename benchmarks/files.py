"""Reading and writing transducers, against OpenFst."""

import gzip
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wfsa import read_transducer, write

from .measure import Table, in_turns, measure, milliseconds, warm_up


def transducer_files(corpus: Path | None) -> None:
    import pywrapfst as fst

    if corpus is None or not shutil.which("fstcompile"):
        return
    model = corpus / "speech/pocketsphinx-en-us"
    table = Table(
        "A grammar of 360,000 arcs in files", "task", "ours, ms", "theirs, ms", "speed-up"
    )

    def compare(name: str, ours: Callable[[], Any], theirs: Callable[[], Any]) -> None:
        warm_up(ours)
        results = in_turns(lambda: measure(ours, bool), lambda: measure(theirs, bool))
        table.row(name, *map(milliseconds, results), table.speedup(*results))

    def tool(*command: str | Path) -> Callable[[], Any]:
        return lambda: subprocess.run(command, check=True)

    with tempfile.TemporaryDirectory() as folder:
        binary, text, out = (Path(folder, name) for name in ("G.fst", "G.att", "out"))
        binary.write_bytes(gzip.decompress((model / "G.fst.gz").read_bytes()))
        words = model / "words.txt"
        flags = f"--isymbols={words}", f"--osymbols={words}"
        named, peer = read_transducer(binary, symbols=words), fst.Fst.read(str(binary))
        plain = read_transducer(binary)
        write(named, text)
        compare("read binary", lambda: read_transducer(binary), lambda: fst.Fst.read(str(binary)))
        compare(
            "write binary",
            lambda: write(plain, out, format="openfst"),
            lambda: peer.write(str(out)),
        )
        compare(
            "read text with words, against fstcompile",
            lambda: read_transducer(text, symbols=words),
            tool("fstcompile", *flags, text, out),
        )
        compare(
            "write text with words, against fstprint",
            lambda: write(named, out),
            tool("fstprint", *flags, binary, out),
        )


TABLES = (transducer_files,)
