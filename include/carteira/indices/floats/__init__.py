"""Free float (ações em circulação) at a cut-off, from the best source stored, without using any later event.

Start with `estimate`, which says in what order the sources count.
"""
