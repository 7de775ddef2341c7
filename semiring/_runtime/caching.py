"""A cached property that is safe across threads and forks."""

import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # type checkers know the standard one by name, and treat it as a property
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Like the standard one, but without the lock that all instances share on Python 3.11.

        A child forked while another thread held that lock would wait for it forever. Here
        threads that race may each compute the value, and all get the one that was stored first.
        """

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))
