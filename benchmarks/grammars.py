"""Build text normalizers that were written for pynini, with it and with `determinize.pynini`.

Install them without the pynini that they pin:

    pip install --no-deps WeTextProcessing==1.2.0 nemo_text_processing==1.2.0
    pip install importlib_resources inflect joblib regex sacremoses tqdm wrapt editdistance cdifflib

Times are of whole processes, from their start until the grammar is built and saved. The texts are
those of WeTextProcessing's tests, since NeMo's package has none.
"""

import importlib.util
import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from .measure import Table

_NEMO = "nemo_text_processing"
_LANGUAGES = "japanese", "chinese", "english"
_GRAMMARS = {  # the folder of its texts; and its module, class and options
    **{
        f"WeText ITN, {x.title()}": (
            f"itn/{x}",
            f"itn.{x}.inverse_normalizer",
            "InverseNormalizer",
            {},
        )
        for x in _LANGUAGES
    },
    **{
        f"WeText TN, {x.title()}": (f"tn/{x}", f"tn.{x}.normalizer", "Normalizer", {})
        for x in _LANGUAGES
    },
    "NeMo ITN, English": (
        "itn/english",
        f"{_NEMO}.inverse_text_normalization.inverse_normalize",
        "InverseNormalizer",
        {},
    ),
    "NeMo TN, English": (
        "tn/english",
        f"{_NEMO}.text_normalization.normalize",
        "Normalizer",
        {"input_case": "cased"},
    ),
}
_RUN_TESTS = """
import sys, pytest, determinize.pynini
determinize.pynini.install()
sys.exit(pytest.main(["-q", "--tb=line", "--disable-warnings", "tn", "itn"]))
"""


def _packages() -> Path | None:
    """The folder that WeTextProcessing is installed in."""
    spec = importlib.util.find_spec("itn")
    return Path(spec.origin).parent.parent if spec and spec.origin else None


def _texts(folder: Path) -> list[str]:
    files = (folder / "test/data").glob("*.txt")
    lines = [line for file in files for line in file.read_text("utf-8").splitlines()]
    return sorted({line.partition("=>")[0].strip() for line in lines} - {""})


def _process(grammar: list[Any], texts: list[str], *, is_ours: bool) -> dict[str, Any]:
    task, started = (
        json.dumps({"grammar": grammar, "texts": texts, "is_ours": is_ours}),
        time.time(),
    )
    command = [sys.executable, "-P", str(Path(__file__).with_name("grammar_process.py"))]
    printed = subprocess.check_output(command, input=task, text=True)
    result: dict[str, Any] = json.loads(printed.splitlines()[-1])
    each = (result["applied"] - result["built"]) / len(texts)
    return result | {
        "seconds": result["built"] - started,
        "ms": 1000 * each,
        "MiB": result["kibibytes"] / 1024,
    }


def grammars(corpus: Path | None) -> None:
    if (packages := _packages()) is None:
        print("\nThe grammars are not installed: see benchmarks/grammars.py.")
        return
    columns = "s", "speed-up", "MiB", "states", "ms per text", "texts", "differ: ties", "others"
    table, totals = Table("Building grammars: ours / pynini", "grammar", *columns), [0.0, 0.0]
    for name, (folder, *grammar) in _GRAMMARS.items():
        texts = _texts(packages / folder)
        sides = ours, theirs = [_process(grammar, texts, is_ours=x) for x in (True, False)]
        pairs = zip(ours["outputs"], theirs["outputs"], strict=True)
        ties = [math.isclose(x[1], y[1], rel_tol=1e-6) for x, y in pairs if x[0] != y[0]]
        forms = {"seconds": ".1f", "MiB": ",.0f", "states": ",", "ms": ".1f"}
        seconds, *cells = (
            f"{ours[key]:{form}} / {theirs[key]:{form}}" for key, form in forms.items()
        )
        speedup = f"{theirs['seconds'] / ours['seconds']:.1f}x"
        table.row(name, seconds, speedup, *cells, len(texts), sum(ties), len(ties) - sum(ties))
        totals = [total + side["seconds"] for total, side in zip(totals, sides, strict=True)]
    print(f"\nAll together: {totals[0]:.1f} / {totals[1]:.1f} s, {totals[1] / totals[0]:.1f}x.")


def grammar_tests(corpus: Path | None) -> None:
    """WeTextProcessing's own tests, on a copy without its compiled grammars."""
    if (packages := _packages()) is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        for name in "tn", "itn":
            shutil.copytree(
                packages / name, Path(folder, name), ignore=shutil.ignore_patterns("*.fst")
            )
        done = subprocess.run(
            [sys.executable, "-c", _RUN_TESTS], cwd=folder, capture_output=True, text=True
        )
    print(f"\nWeTextProcessing's tests on determinize.pynini: {done.stdout.splitlines()[-1]}")


TABLES = grammars, grammar_tests
