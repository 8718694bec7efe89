"""Every file format. The first that claims a file reads it."""

from zerocode.codes.formats import alist, arrays, dense, index_list, matrix_market, shift_table

FORMATS = (
    arrays.NPY,
    arrays.NPZ,
    arrays.MAT,
    matrix_market.FORMAT,
    index_list.FORMAT,
    alist.FORMAT,
    shift_table.FORMAT,
    dense.FORMAT,
)
