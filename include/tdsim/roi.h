/* For guests: marks the regions that `tdsim run --roi` measures.
 *
 *   tdsim_roi_begin();
 *   solve();
 *   tdsim_roi_end();
 *
 * The markers are gem5's, so the same program serves both. Hardware and qemu take them for illegal instructions:
 * define TDSIM_NO_ROI to leave them out. They are also left out for any target but RISC-V.
 */
#ifndef TDSIM_ROI_H
#define TDSIM_ROI_H

#if defined(__riscv) && !defined(TDSIM_NO_ROI)
#define TDSIM_MARKER_WITH(function, number)                                   \
  __asm__ __volatile__("mv a0, %z0\n\tli a1, 0\n\t.4byte 0x7b | (" #function " << 25)" \
                       :                                                      \
                       : "rJ"((long)(number))                                 \
                       : "a0", "a1", "memory")
#else
#define TDSIM_MARKER_WITH(function, number) ((void)(number))
#endif
#define TDSIM_MARKER(function) TDSIM_MARKER_WITH(function, 0)

/* Regions may nest and repeat. Their counts add up. */
#define tdsim_roi_begin() TDSIM_MARKER(0x5a)
#define tdsim_roi_end() TDSIM_MARKER(0x5b)

/* Without --roi, `--policy task` takes the same markers for the tasks of a runtime other than OpenMP's. Tasks that do
 * the same kind of work should have the same type, which is any number. */
#define tdsim_task_begin(type) TDSIM_MARKER_WITH(0x5a, type)
#define tdsim_task_end() TDSIM_MARKER(0x5b)

#endif
