"""Parse the arguments, run, and turn errors into messages."""

import atexit
import gc
import os
import re
import sys
from collections.abc import Container, Sequence

from semiring import BudgetExceeded
from semiring._runtime import on_compile
from wfsa import FormatError

from .arguments import parsed
from .tasks import Run, report

FAILED, OVER_BUDGET, INTERRUPTED = 1, 3, 130

# Messages name the library's options; here they are flags.
_PHRASES = {
    "acceptor=True": "--acceptor",
    "acceptor=False": "--no-acceptor",
    "epsilon=EPSILON": "--no-epsilon",
    "the `beam` of `determinize`, `lazy` or `best_words`": "--beam or --best",
    "`best_words`": "--best",
    "`minimal`": "--minimize",
    "`lazy`": "the library's `lazy`",
    "`symbols` to write": "--write-symbols to write",
    "`symbols` to give": "--write-symbols to give",
    "`input_symbols` and `output_symbols`": "--write-input-symbols and --write-output-symbols",
    "as alphabet=": "as --alphabet",
    "max_memory": "--max-memory",
}
_OPTION = re.compile(r'`(\w+)=?`|\b(\w+)=(?:True|"([^"]*)"|(-?\d[\d.e+-]*\d))')


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = parsed(argv)
    atexit.register(gc.freeze)  # a last collection would only delay the exit
    on_compile[:] = [_announce_compiler]
    run = Run(arguments)

    def fail(problem: object, status: int) -> int:
        entry = "" if run.key is None else f"{run.key}: "
        report(f"determinize: {entry}{_with_flags(problem, vars(arguments))}\n")
        return status

    try:
        if arguments.compile:
            _compile()
        else:
            run.execute()
        sys.stdout.flush()
    except KeyboardInterrupt:
        return fail("interrupted", INTERRUPTED)
    except BrokenPipeError:  # as in `determinize a.att | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except BudgetExceeded as error:
        return fail(error, OVER_BUDGET)
    except OSError as error:
        return fail(f"{error.filename}: {error.strerror}" if error.filename else error, FAILED)
    except (ValueError, TypeError, ArithmeticError, LookupError, MemoryError) as error:
        return fail(error if str(error) else "out of memory", FAILED)
    finally:
        on_compile.clear()
    return 0


def _compile() -> None:
    from .._precompile import precompile

    on_compile.clear()
    print(precompile(lambda name: report(f"determinize: compiled {name}\n")))


def _with_flags(problem: object, options: Container[str]) -> str:
    def flag(match: re.Match[str]) -> str:
        if (name := match[1] or match[2]) not in options:
            return match[0]
        if name == "format":
            name = "from" if isinstance(problem, FormatError) else "to"
        value = f" {match[3]}" if match[3] else f"={match[4]}" if match[4] else ""
        return f"--{name.replace('_', '-')}{value}"

    message = str(problem)
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _OPTION.sub(flag, message)


def _announce_compiler() -> None:
    on_compile.clear()
    report("determinize: compiling; this takes a few seconds, and is kept for next time\n")
