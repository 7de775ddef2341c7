"""What a binary file is, by its first bytes."""

import re

OPENFST_MAGIC = (2125659606).to_bytes(4, "little")
SYMBOLS_MAGIC = (2125658996).to_bytes(4, "little")
FAR_TABLE_MAGIC = (2125656924).to_bytes(4, "little")
FAR_LIST_MAGIC = (5656924).to_bytes(4, "little")
KALDI_ENTRY = re.compile(rb"([^\x00- ]+) (?:\x00B)?(?=" + re.escape(OPENFST_MAGIC) + b")")

_UNPACK = "Unpack it first: only gzip is unpacked here."
_TO_ARPA = "Convert it to ARPA text, or read the ARPA file that it was made from."
_KINDS = {
    re.escape(OPENFST_MAGIC): "an OpenFst binary file",
    re.escape(SYMBOLS_MAGIC): "an OpenFst symbol table. Pass it as `symbols`.",
    re.escape(FAR_TABLE_MAGIC): "a FAR archive",
    re.escape(FAR_LIST_MAGIC): "a FAR archive",
    KALDI_ENTRY.pattern: "a binary Kaldi archive",
    rb"([^\x00- ]+ )?\x00B": "a binary Kaldi file that holds no lattices, such as matrices",
    rb"HFST3?\x00": "an HFST binary file. `hfst-fst2txt` makes text of it.",
    rb"##foma-net": "a foma binary file. foma's `write att` makes text of it.",
    rb"LTTB": "an lttoolbox binary file. `lt-print` makes text of it.",
    rb"mmap lm http": f"a KenLM binary model. {_TO_ARPA}",
    rb"Trie Language Model|.{4}Darpa Trigram LM": f"a Sphinx binary model. {_TO_ARPA}",
    rb"SRILM_BINARY_NGRAM": f"an SRILM binary model. {_TO_ARPA}",
    rb"PK\x03\x04": "a zip file, as are spreadsheets and PyTorch's files. Save it as text.",
    rb"\xd0\xcf\x11\xe0": "an Office document. Save it as CSV.",
    rb"BZh[1-9]1AY": f"a bzip2 file. {_UNPACK}",
    rb"\xfd7zXZ": f"an xz file. {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a Zstandard file. {_UNPACK}",
    rb"\x1f\x8b": f"a gzip file within another. {_UNPACK}",
    rb".{257}ustar[\x00 ][\x00 0]": f"a tar file. {_UNPACK}",
    rb"\x80[\x02-\x05]": "a pickle. If you trust it, `pickle.load` reads it.",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x89HDF": "an HDF5 file",
    rb"\x89PNG": "a PNG picture",
    rb"\xff\xd8\xff": "a JPEG picture",
    rb"%PDF-": "a PDF document",
    rb"RIFF.{4}WAVE": "a WAV recording",
    rb"\x7fELF": "a compiled program",
}
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")


def binary_kind(head: bytes, text: str) -> str | None:
    """What a file is if it is no text, given its beginning as bytes and leniently decoded."""
    for pattern, kind in _KINDS.items():
        if re.match(pattern, head, re.DOTALL):
            return kind
    is_binary = "\0" in text or ("\ufffd" in text and _CONTROLS.search(text))
    return "a binary file of an unknown kind" if is_binary else None
