/* The experiments of "Finite-Time Convergence Guarantees for Time-Parallel Methods"
 * (arXiv:2604.00855), and those that compare the library's criteria. */
#ifndef PAPER_PAPER_H
#define PAPER_PAPER_H

#include <stdbool.h>
#include <stdio.h>

#include "check.h"
#include "models/models.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

typedef struct job {
    bool quick;
    const char *directory;
    paratime_pool *pool;
} job;

/* Each part writes <part>.csv, and prints what is short enough to read. */
void write_table1(const job *work);
void write_table2(const job *work);
void write_table3(const job *work);
void write_residual(const job *work);
void write_scaling(const job *work);
void write_mismatch(const job *work);
void write_jumps(const job *work);
void write_bias(const job *work);

/* These end the program with a message if they fail. */
void *allocate(size_t count, size_t size);
void make_directory(const char *path);
FILE *csv_open(const job *work, const char *name, const char *header);
void csv_close(FILE *file, const char *name);

#endif
