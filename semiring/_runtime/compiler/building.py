"""Compile a list of kernels ahead of time, on all cores: into the cache, or into the package."""

import contextlib
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..child import POLL_SECONDS, Child
from ..system import cores
from ..types import Ring
from . import cache, shipped
from .code import is_disabled, machine_code
from .linking import LLVM_ERRORS, Target, host
from .orders import Reply, answer, from_cache, start_compiler
from .recipes import Job

_MOST_COMPILERS = 6  # each takes some 400 MB


class Variant(NamedTuple):
    """A kernel, a semiring of the library's or None, and the other arguments' types."""

    function: Any
    ring: Ring
    signature: str


def fill_cache(variants: Iterable[Variant], announce: Callable[[str], None]) -> Path:
    """Compile for this machine what is not shipped, and return the cache's folder.

    Raises `OSError` if there is no folder to write to, or Numba cannot be used.
    """
    folder = cache.writable_folder()
    if is_disabled():
        raise OSError("cannot compile: NUMBA_DISABLE_JIT is set")
    try:
        target = host()
    except LLVM_ERRORS as error:
        raise OSError(f"cannot compile: {error!r}") from error
    missing = [v for v in variants if not machine_code(*v[:2]).is_shipped(v.signature)]
    compile_all(missing, target, announce)
    return folder


def ship(
    variants: Sequence[Variant], sources: Iterable[Path], announce: Callable[[str], None]
) -> Path:
    """Compile for every CPU of this platform, and return the file of the package that holds it."""
    filed = defaultdict[shipped.Key, dict[str, bytes]](dict)
    for variant, code in compile_all(variants, Target(host().triple), announce).items():
        filed[shipped.key_of(variant.function, variant.ring)][variant.signature] = code
    shipped.write(dict(filed), sources)
    return shipped.PATH


def compile_all(
    variants: Iterable[Variant], target: Target, announce: Callable[[str], None]
) -> dict[Variant, bytes]:
    """The code of each variant, unless its semiring lacks an operation for it.

    One that does not compile is left out with a warning. If none does, that is an `OSError`.
    """
    done: dict[Variant, bytes] = {}
    batches = defaultdict[str, dict[Variant, Job]](dict)
    for variant in variants:
        job = machine_code(variant.function, variant.ring).job(variant.signature, target)
        if (reply := from_cache(job)) and reply.code:
            done[variant] = reply.code
        else:
            batches[_batch_of(variant)][variant] = job
    with contextlib.closing(_replies({n: [*b.values()] for n, b in batches.items()})) as replies:
        for name, batch in replies:
            for variant, (code, trouble, blames_ring) in zip(batches[name], batch, strict=True):
                if code:
                    done[variant] = code
                elif not blames_ring:
                    text = f"Numba cannot compile {variant.function.__name__}: {trouble}"
                    if not done and not any(reply.code for reply in batch):
                        raise OSError(text)
                    warnings.warn(text, RuntimeWarning, stacklevel=2)
            announce(name)
    return done


def _batch_of(variant: Variant) -> str:
    """Kernels that may share helpers go to one process, which compiles each helper once."""
    subject = ".".join(variant.function.__module__.split(".")[:2])
    return f"{subject} for {variant.ring.dtype} weights" if variant.ring else subject


def _replies(batches: dict[str, list[Job]]) -> Generator[tuple[str, list[Reply]], None, None]:
    """Hand out the batches, first those with the most arguments, which take longest."""
    waiting = sorted(batches, key=lambda name: sum(len(job.signature) for job in batches[name]))
    busy: dict[Child, tuple[str, int]] = {}
    lost = set[str]()  # the batches whose compiler has ended once
    with contextlib.ExitStack() as children:

        def employ(child: Child) -> None:
            if waiting:
                if child.has_ended:
                    child = hire()
                busy[child] = (name := waiting.pop()), child.submit(answer, batches[name])

        def hire() -> Child:
            return children.enter_context(contextlib.closing(start_compiler()))

        for _ in range(min(cores(), _MOST_COMPILERS, len(waiting))):
            employ(hire())
        while busy:
            time.sleep(POLL_SECONDS)
            for child in [c for c in busy if c.has_ended or c.has_answered(busy[c][1])]:
                name, ticket = busy.pop(child)
                if child.has_answered(ticket):
                    if isinstance(replies := child.answer(ticket), Exception):
                        raise OSError(f"Numba cannot compile {name}: {replies!r}")
                    yield name, replies
                elif name in lost:
                    raise OSError(f"Numba cannot compile {name}: the compiler has died")
                else:
                    lost.add(name)
                    waiting.append(name)
                employ(child)
