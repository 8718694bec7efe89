"""The list of all file formats.

The order matters twice. Among dialects that share a name, the first is the default. JSON comes before the other text
formats, which could otherwise take its brackets for a pasted matrix.
"""

from zerocode.codes.formats import json_record
from zerocode.codes.formats.binary import gzipped, matlab, numpy_files
from zerocode.codes.formats.polar import orders, sets
from zerocode.codes.formats.sparse import alist, matrix_market, row_lists, triplets
from zerocode.codes.formats.tabular import dense, shift_table

FORMATS = (
    json_record.FORMAT,
    alist.FORMAT,
    shift_table.FORMAT,
    dense.FORMAT,
    numpy_files.NPY,
    numpy_files.NPZ,
    matlab.FORMAT,
    matrix_market.FORMAT,
    triplets.FORMAT,
    row_lists.PCHK,
    row_lists.PRINTED_PCHK,
    row_lists.PEG,
    gzipped.FORMAT,
    sets.INFORMATION,
    sets.FROZEN,
    sets.MASK,
    orders.AFF3CT,
    orders.BARE,
)
