"""Every file format. Of the dialects of one name the first is the default, and JSON precedes the readers of text."""

from zerocode.codes.formats import (
    alist,
    dense,
    gzipped,
    json_record,
    matlab,
    matrix_market,
    neal,
    numpy_files,
    peg,
    polar_orders,
    polar_sets,
    shift_table,
    triplets,
)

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
    neal.BINARY,
    neal.PRINTED,
    peg.FORMAT,
    gzipped.FORMAT,
    polar_sets.INFORMATION,
    polar_sets.FROZEN,
    polar_sets.MASK,
    polar_orders.AFF3CT,
    polar_orders.BARE,
)
