/* The instruction sets for which each kernel.c is compiled. */
#ifndef PT_PROPAGATOR_INSTRUCTION_SET_H
#define PT_PROPAGATOR_INSTRUCTION_SET_H

/* In rising order of width. */
typedef enum pt_instruction_set {
    PT_NO_KERNEL = 0,
    PT_PORTABLE,
    PT_AVX2, /* these two only on x86-64 */
    PT_AVX512,
} pt_instruction_set;

/* The widest that this processor runs. */
static inline pt_instruction_set pt_widest_instruction_set(void)
{
#ifdef PT_X86_KERNELS
    if (__builtin_cpu_supports("avx2")) {
        return __builtin_cpu_supports("avx512f") ? PT_AVX512 : PT_AVX2;
    }
#endif
    return PT_PORTABLE;
}

/* The address of `stem`_portable, `stem`_avx2 or `stem`_avx512. */
#ifdef PT_X86_KERNELS
#define PT_KERNEL_FOR(set, stem) \
    ((set) == PT_AVX512 ? &stem##_avx512 : (set) == PT_AVX2 ? &stem##_avx2 : &stem##_portable)
#else
#define PT_KERNEL_FOR(set, stem) (&stem##_portable)
#endif

/* In a kernel.c, which the build gives PT_KERNEL: `stem`_ and then the name of its set. */
#define PT_THIS_KERNEL(stem) PT_JOIN_EXPANDED(stem, PT_KERNEL)
#define PT_JOIN_EXPANDED(stem, name) PT_JOIN(stem, name)
#define PT_JOIN(stem, name) stem##_##name

#endif
