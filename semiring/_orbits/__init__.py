"""What it takes to explore the orbit of a vector under some matrices.

Determinization explores the orbit of the start vector, and monoid enumeration that of the identity
matrix. Both number what they find in breadth-first order, trying the letters in order.
"""
