/* Complex numbers, laid out as LAPACK expects. C's own type is not used: its product calls a
 * library function to handle infinities, and its quotient differs between compilers. */
#ifndef PT_LINALG_COMPLEX_NUMBER_H
#define PT_LINALG_COMPLEX_NUMBER_H

typedef struct pt_complex {
    double re, im;
} pt_complex;

#endif
