#!/usr/bin/env bash
# One run, started by srun. The arguments are those of `tdsim run`:
#
#   sbatch --ntasks=16 --time=2:00:00 srun.sbatch --machine modern -- ./program 42
#
# `srun --mpi=list` must show pmix. Two minutes before the time limit the run saves its progress and exits with 75.
# Submit it again with --resume. Set TDSIM if the program is not on the PATH.
#SBATCH --job-name=tdsim
#SBATCH --ntasks=16
#SBATCH --time=1:00:00
#SBATCH --no-requeue
#SBATCH --signal=USR1@120
set -euo pipefail

# Without --out, each job has a directory of its own.
export TDSIM_OUT=${TDSIM_OUT:-tdsim-out-$SLURM_JOB_ID}

# The command goes as one word, or a lone colon in it would start a second program.
exec srun --mpi=pmix --input=0 --kill-on-bad-exit bash -c "exec $(printf '%q ' "${TDSIM:-tdsim}" run "$@")"
