"""The adapter against pynini itself: each test runs one piece of code on both."""

import importlib
import importlib.util
import pickle
import random
import types

import pytest

from determinize import pynini as adapter
from tests.support import run_python

_INNER = (
    "lib.byte",
    "lib.pynutil",
    "lib.rewrite",
    "lib.tagger",
    "lib.utf8",
    "examples.plurals",
    "export.export",
)


def names_of(package):
    """The names that a grammar would import."""
    inner = {name.split(".")[1]: importlib.import_module(f"{package}.{name}") for name in _INNER}
    return vars(importlib.import_module(package)) | inner


@pytest.fixture(scope="module")
def both():
    pytest.importorskip("pynini")
    return [types.SimpleNamespace(**names_of(name)) for name in ("determinize.pynini", "pynini")]


def relation(fst):
    """The least cost of each pair of an acyclic transducer."""
    costs = {}
    for x, y, weight in fst.paths("utf8", "utf8").items():
        costs[x, y] = min(round(float(weight), 4), costs.get((x, y), 1e9))
    return costs


def outcome(p, code):
    try:
        value = eval(code, vars(p) | {"sigma": p.union(*"abc<>/o").star})
    except Exception as error:
        return type(error).__name__
    return relation(value) if isinstance(value, p.Fst) else value


@pytest.mark.parametrize(
    "code",
    r"""
    [accep(x).paths().ilabels() for x in ("a\\[b", "a\\b", "a\\\\b", "a\\", "é", "[a b]", "[1 2]")]
    accep("[12][0x41][010][a][BOS][EOS]").paths().olabels()
    [accep("[one]") == accep(x) for x in ("[one]", "[two]")]
    accep("a]")
    accep("[a[b]]")
    accep("é[300]", token_type="utf8", weight="1.5")
    accep("a", weight="heavy")
    accep("a") | 3
    (escape("a[\\]#"), accep(escape("a[\\]#")).string())
    "a" + union("b", "c").ques + accep("d") ** 2 + closure("e", 1, 2) + accep("f") ** (0, 1)
    "aaa" @ (accep("a") ** (2, ...) | accep("a") ** 0)
    closure("a", 2, 1)
    cross(union("a", "bc"), accep("x", 1) | "yz")
    cross(cross("a", "b"), cross("c", "d")) + pynutil.delete(cross("e", "f").ques, 2)
    pynutil.insert(union("a", "b"), -1) + pynutil.add_weight("c", 0.1)
    "a,a" @ pynutil.join(cross("a", "b"), ",")
    union("a", "b", accep("c", 2)) - "a"
    cross("a", "b") - "a"
    "a" - accep("a", 1)
    intersect(union("a", "b"), accep("b", 1))
    [project(cross("a", "b"), x).string() for x in ("input", "output")]
    project("a", "both")
    reverse(invert(arcmap(cross("ab", "c") + accep("", 3), map_type="rmweight")))
    string_map(["a", ["b"], ("ab", "x"), ("ac", "xy", "2"), ("ac", "xy", "1"), ("", "z")])
    string_map([("abc", "x"), ("abd", "y"), ("a", "xyz"), ("e", "x")]).optimize().num_states()
    cross(accep("a").star, "xy").optimize().num_states()
    (accep("", 1) + "a" + accep("c").star | accep("", 2) + "ab").optimize().num_states()
    union("a", "b").string()
    shortestpath("a" @ accep("b")).string()
    sigma.paths()
    shortestpath(rmepsilon(accep("a", 1) | accep("a", 2) | accep("b", 3)), nshortest=2, unique=True)
    shortestpath(union(accep("a", 1), accep("a", 2), accep("b", 3)), nshortest=2)
    shortestpath("1" @ cross("1", union("a hundred", "one hundred", "ten")).optimize()).string()
    shortestpath(accep("", 5000) + (accep("a", -0.0001) | "b").optimize()).string()
    rewrite.top_rewrite("ab", cdrewrite(cross("a", "c"), "[BOS]", "", sigma))
    rewrite.top_rewrite("z", sigma)
    sorted(rewrite.rewrites("aa", cdrewrite(cross("a", "c"), "", "", sigma, mode="opt")))
    sorted(rewrite.top_rewrites("a", cross("a", accep("x", 1) | accep("y", 2) | "z"), 2))
    rewrite.one_top_rewrite("a", cross("a", union("x", "y")))
    sorted(rewrite.optimal_rewrites("a", cross("a", accep("x", 1) | "y" | "z")))
    [rewrite.matches("a", x, cross("a", "b")) for x in "bc"]
    tagger.Tagger("o", union("a", "bc"), sigma).tag("babc")
    plurals._priority_union(cross("a", "x"), cross(union("a", "b"), "y"), sigma)
    byte.ALNUM + "1" | byte.PUNCT + "2" | byte.SPACE + "3" | byte.HEX + "4" | byte.GRAPH + "5"
    byte.NOT_SPACE + "1" | byte.NOT_QUOTE + "2" | utf8.VALID_BYTE + "3" | utf8.LEADING_BYTE
    [(x @ utf8.VALID_UTF8_CHAR).num_states() > 0 for x in ("é", "😀", "[237][160][128]", "[200]")]
    Fst.read("no such file")
    """.strip().split("\n    "),
)
def test_agrees_with_pynini(code, both):
    ours, theirs = (outcome(p, code) for p in both)
    assert ours == theirs
    assert ours not in ("NameError", "SyntaxError", "AttributeError")


def random_acceptor(p, draw, depth):
    if not depth or draw.random() < 0.4:
        return p.accep(draw.choice(["a", "b", "ab", "c", "aa", ""]))
    x, y = random_acceptor(p, draw, depth - 1), random_acceptor(p, draw, depth - 1)
    return draw.choice([x | y, x + y, x.star, x.plus, x.ques])


def random_rule(p, seed):
    draw = random.Random(seed)
    match = p.cross(random_acceptor(p, draw, 2), draw.choice(["", "c", "ab"]))
    left, right = (random_acceptor(p, draw, 1) for _ in range(2))
    left, right = draw.choice([left, "[BOS]" + left]), draw.choice([right, right + "[EOS]"])
    options = draw.choice(["ltr", "rtl", "sim"]), draw.choice(["obl", "opt"])
    return p.cdrewrite(p.pynutil.add_weight(match, 1), left, right, p.union(*"abc").star, *options)


@pytest.mark.parametrize("seed", range(20))
def test_rules_agree_with_pynini(seed, both):
    ours, theirs = (random_rule(p, seed) for p in both)
    ours = both[1].Fst.read_from_string(ours.write_to_string())
    for text in "", "a", "ba", "aab", "cab", "abab":
        outputs = [(text @ rule).project("output").optimize() for rule in (ours, theirs)]
        assert relation(outputs[0]) == relation(outputs[1]), text


def test_methods_change_an_fst_and_functions_do_not(both):
    for p in both:
        a = alias = p.accep("a")
        copy, longer = a.copy(), a + "x"
        a |= "b"
        a += "c"
        assert p.closure(a, 0, 1) is not a
        assert a.optimize() is alias
        a @= p.accep("bc")
        strings = [sorted(x.paths().ostrings()) for x in (a, alias, copy, longer)]
        assert strings == [["bc"], ["ac", "bc"], ["a"], ["ax"]]


def test_string_file(tmp_path, both):
    text = "a b \tc # x\n#c\n\n d\\#\te\t1.5\nf\t\n\tq\nz \r\ng\t#\n  # x\nh\\\\#\ti"
    (path := tmp_path / "words.tsv").write_bytes(text.encode())
    ours, theirs = (relation(p.string_file(str(path))) for p in both)
    assert ours == theirs
    path.write_text("a\tb\tc\n")
    with pytest.raises(adapter.FstIOError, match=r"words\.tsv: 'c' is not a tropical weight"):
        adapter.string_file(path)


def test_token_types(both):
    for p in both:
        table = p.SymbolTable()
        assert [table.add_symbol(x) for x in ("<eps>", "big", "cat", "big")] == [0, 1, 2, 1]
        with p.default_token_type(table):
            a = p.cross("big cat", "cat")
            assert (a.paths().istring(), a.paths().olabels()) == ("big cat", [2, 0])
            with pytest.raises(p.FstStringCompilationError):
                p.accep("dog")
        assert a.string() == "\2"


@pytest.mark.parametrize("order", [1, -1], ids=["ours to pynini", "pynini to ours"])
def test_files_mean_the_same_to_both(order, tmp_path, both):
    (writer, reader), path = both[::order], str(tmp_path / "grammar")
    fsts = {"b": writer.cross("é", "x") | writer.accep("[BOS]", 1.1), "a": writer.Fst()}
    exporter = writer.export.Exporter(path)
    for key, fst in fsts.items():
        exporter[key] = fst
    exporter.close()
    assert {key: relation(fst) for key, fst in reader.Far(path)} == {
        "a": {},
        "b": relation(fsts["b"]),
    }
    assert relation(reader.Far(path)["b"]) == relation(fsts["b"])
    fsts["b"].write(path)
    assert relation(reader.Fst.read(path)) == relation(fsts["b"])


def test_a_file_keeps_its_numbers_beside_symbol_tables(tmp_path, both):
    theirs, table = both[1].accep("a"), both[1].SymbolTable()
    table.add_symbol("<eps>"), table.add_symbol("letter", 97)
    theirs.set_input_symbols(table).set_output_symbols(table).write(str(tmp_path / "a.fst"))
    assert adapter.Fst.read(tmp_path / "a.fst").string() == "a"


def test_kaldifst_applies_a_written_grammar(tmp_path):
    kaldifst = pytest.importorskip("kaldifst")
    rule = adapter.cdrewrite(adapter.cross("1", "one"), "", "", adapter.union(*"1 noe").star)
    rule.write(tmp_path / "rule.fst")
    assert kaldifst.TextNormalizer(str(tmp_path / "rule.fst"))("1 on 1") == "one on one"


def test_a_long_sum_is_no_deep_recursion():
    a = adapter.Fst()
    for number in range(3000):
        a |= str(number)
    assert pickle.loads(pickle.dumps(a)).optimize().num_states() == 5


def test_what_is_not_offered_is_named():
    with pytest.raises(AttributeError, match=r"does not offer pynini\.pdt_compose"):
        adapter.pdt_compose  # noqa: B018
    with pytest.raises(AttributeError, match=r"does not offer Fst\.add_arc"):
        adapter.Fst().add_arc  # noqa: B018
    with pytest.raises(adapter.FstArgError, match="arc_type='log'"):
        adapter.accep("a", arc_type="log")


def test_install_takes_the_place_of_pynini():
    code = """
        import determinize.pynini
        determinize.pynini.install()
        import sys, pynini, pynini.lib.rewrite
        from pynini.lib import byte, pynutil
        print(pynini.lib.rewrite.top_rewrite("a1", "a" + pynutil.delete(byte.DIGIT)))
        print(pynini.Fst is type(byte.DIGIT) is determinize.pynini.Fst, "_pynini" in sys.modules)
    """
    assert run_python(code).split() == ["a", "True", "False"]


def test_a_grammar_of_wetextprocessing_passes_its_own_cases(tmp_path):
    if not importlib.util.find_spec("itn"):
        pytest.skip("WeTextProcessing is not installed")
    code = f"""
        import determinize.pynini
        determinize.pynini.install()
        from itn.japanese.inverse_normalizer import InverseNormalizer
        from itn.japanese.test.utils import parse_test_case
        normalizer = InverseNormalizer({str(tmp_path)!r}, overwrite_cache=True, enable_0_to_9=True)
        cases = [*parse_test_case("data/date.txt"), *parse_test_case("data/money.txt")]
        print(len(cases) > 5, [x for x, y in cases if normalizer.normalize(x) != y])
    """
    assert run_python(code).strip() == "True []"


@pytest.mark.parametrize("cost", [0, 1], ids=["unweighted", "weighted"])
def test_ties_are_broken_as_pynini_does(cost, both):
    draw = random.Random(0)
    for _ in range(15):
        outputs = ["".join(draw.choices("xyz", k=draw.randint(1, 4))) for _ in range(6)]
        rules = [p.pynutil.add_weight(p.cross("ab", p.union(*outputs)), cost) for p in both]
        ours, theirs = (
            p.shortestpath("ab" @ t.optimize()) for p, t in zip(both, rules, strict=True)
        )
        assert ours.string() == theirs.string(), outputs
