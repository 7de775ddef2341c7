"""Sort and search labels in place, inside a kernel that may not allocate."""

from .types import Array


def sort_marked(numbers: Array, count: int, marks: Array) -> None:
    """Sort `numbers[:count]`, which are the positions where `marks` is non-zero."""
    if 12 * count > len(marks):
        found = 0
        for number in range(len(marks)):
            numbers[found] = number  # so `numbers` has one entry to spare
            found += marks[number] != 0
        return
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:  # Shell sort
        for position in range(gap, count):
            number, hole = numbers[position], position
            while hole >= gap and numbers[hole - gap] > number:
                numbers[hole] = numbers[hole - gap]
                hole -= gap
            numbers[hole] = number
        gap //= 3


def seek(labels: Array, low: int, high: int, label: int) -> int:
    """The first position from `low` whose label is not below `label`, by galloping."""
    step = 1
    while low < high and labels[low] < label:
        if low + step < high and labels[low + step] < label:
            low, step = low + step, 2 * step
        else:
            low, step = low + 1, 1
    return low
