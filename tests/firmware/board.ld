/* The memory of QEMU's board mps2-an386. QEMU loads every section where it is used. */
SECTIONS {
    . = 0;
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
    . = 0x20000000;
    .data : { *(.data*) *(.bss*) }
    stack_top = 0x20400000;
}
