#!/usr/bin/env bash
# One run, started by Open MPI's mpirun. The arguments are those of `tdsim run`:
#
#   sbatch --ntasks=16 --time=2:00:00 mpirun.sbatch --machine modern -- ./program 42
#
# Two minutes before the time limit the run saves its progress and exits with 75. Submit it again with --resume.
# Set TDSIM if the program is not on the PATH.
#SBATCH --job-name=tdsim
#SBATCH --ntasks=16
#SBATCH --time=1:00:00
#SBATCH --no-requeue
# Without B: and exec, the signal would miss the ranks on mpirun's own node.
#SBATCH --signal=B:USR1@120
set -euo pipefail

# Without --out, each job has a directory of its own.
export TDSIM_OUT=${TDSIM_OUT:-tdsim-out-$SLURM_JOB_ID}

# The command goes as one word, or a lone colon in it would start a second program. SLURM has bound the job already.
exec mpirun --bind-to none bash -c "exec $(printf '%q ' "${TDSIM:-tdsim}" run "$@")"
