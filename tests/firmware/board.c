/* Measures the export `link` on QEMU's board mps2-an386. tests/compiled.py runs it.
 *
 * frames.bin holds an iteration limit and the LLRs of each frame, and records.bin gets a record for each.
 */
#include "link.h"

#include <string.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
#define INSTRUCTIONS_PER_TICK 40
#define WATCHED_WORDS 4096 /* of the stack */
#define UNTOUCHED 0xA5C3E187u
#define JOINED(first, second) first##second
#define JOIN(first, second) JOINED(first, second)

enum { OPEN = 1, WRITE = 5, READ = 6, EXIT = 0x18, FOR_READING = 1, FOR_WRITING = 5, FINISHED = 0x20026 };

static struct {
    int32_t limit;
    float llrs[LINK_N];
} frame;
static struct {
    uint32_t instructions, status, iterations, most_instructions, ram;
} record;
static link_workspace work;
static uint8_t message[LINK_K], sent[LINK_N];

static int semihosting(int operation, const void *argument)
{
    register int r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static int call_host(int operation, uint32_t first, uint32_t second, uint32_t third)
{
    const uint32_t arguments[] = {first, second, third};
    return semihosting(operation, arguments);
}

static int open_file(const char *name, int mode)
{
    return call_host(OPEN, (uint32_t)name, mode, strlen(name));
}

#define COUNT(call) \
    do { \
        TIMER_VALUE = UINT32_MAX; \
        call; \
        record.instructions = (UINT32_MAX - TIMER_VALUE) * INSTRUCTIONS_PER_TICK; \
        if (record.instructions > record.most_instructions) \
            record.most_instructions = record.instructions; \
    } while (0)

static __attribute__((noinline)) void measure(void)
{
    volatile uint32_t *stack;
    link_result result;
    int depth = WATCHED_WORDS;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (int word = 1; word <= WATCHED_WORDS; word++)
        stack[-word] = UNTOUCHED;
    if (!record.ram) { /* The other entry points differ in little, so the first frame stands for all. */
#ifdef LEVELS
        static JOIN(LEVELS, _t) levels[LINK_N];
        for (int i = 0; i < LINK_N; i++)
            levels[i] = __builtin_fabsf(frame.llrs[i]) < 15 ? frame.llrs[i] * LINK_LEVELS_PER_LLR : 0;
        COUNT(JOIN(link_decode_packed_, LEVELS)(levels, message, frame.limit, &work));
#endif
        if (frame.limit >= LINK_ITERATIONS)
            COUNT(link_decode(frame.llrs, message, &work));
        link_encode(message, sent);
        link_encode_packed(message, sent);
    }
    COUNT(result = link_decode_packed(frame.llrs, message, frame.limit, &work));
    while (stack[-depth] == UNTOUCHED)
        depth--;
    record.status = result.status;
    record.iterations = result.iterations;
    record.ram = sizeof work + 4 * depth;
}

void reset(void)
{
    const int frames = open_file("frames.bin", FOR_READING), records = open_file("records.bin", FOR_WRITING);
    COPROCESSOR_ACCESS |= 0xF << 20; /* turns on the floating-point unit */
    TIMER_RELOAD = UINT32_MAX;
    TIMER_CONTROL = 1;
    while (!call_host(READ, frames, (uint32_t)&frame, sizeof frame)) {
        measure();
        call_host(WRITE, records, (uint32_t)&record, sizeof record);
    }
    semihosting(EXIT, (const void *)FINISHED);
}

extern char stack_top;
__attribute__((section(".vectors"))) const void *const vectors[] = {&stack_top, (const void *)reset};
