"""A name that another subpackage still imports."""

from ._mohri import factorable as factorable
