"""Does a schema's new pattern still accept every value that the old one did?"""

from determinize import difference, includes
from wfsa import regex, words

OLD = r"^[0-9]+\.[0-9]+\.[0-9]+(-[a-z0-9.]+)?$"
NEW = r"^(0|[1-9][0-9]*)(\.(0|[1-9][0-9]*)){2}(-[0-9A-Za-z.-]+)?$"

old, new = (regex(pattern, utf8=True, search=True) for pattern in (OLD, NEW))
for name, wide, narrow in ("new", new, old), ("old", old, new):
    if not includes(wide, narrow):
        shortest = bytes(next(words(difference(narrow, wide)))).decode()
        print(f"only the {name} pattern rejects {shortest!r}")
