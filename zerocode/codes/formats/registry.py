"""The list of all file formats.

The order matters twice. Among dialects that share a name, the first is the default. JSON and programs come before the
other text formats, which could otherwise take their brackets for a pasted matrix.
"""

from zerocode.codes.formats import json_record
from zerocode.codes.formats.containers import gzipped, matlab, numpy_files, octave
from zerocode.codes.formats.polar import orders, sets
from zerocode.codes.formats.sparse import alist, index_lists, matrix_market, pchk, source_code, triplets
from zerocode.codes.formats.tabular import base_graph, dense, shift_table

FORMATS = (
    *(json_record.FORMAT, source_code.FORMAT),
    *(alist.FORMAT, shift_table.FORMAT, base_graph.FORMAT, dense.FORMAT),
    *(numpy_files.NPY, numpy_files.NPZ, matlab.FORMAT, gzipped.FORMAT, octave.FORMAT),
    *(matrix_market.FORMAT, triplets.FORMAT, pchk.PCHK, pchk.PRINTED_PCHK, index_lists.FORMAT, index_lists.PEG),
    *(sets.INFORMATION, sets.FROZEN, sets.MASK, orders.AFF3CT, orders.BARE),
)
