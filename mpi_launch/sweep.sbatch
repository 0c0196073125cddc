#!/usr/bin/env bash
# A job array with one run for each combination of some settings. The arguments of `tdsim run` follow them:
#
#   sbatch --array=0-5 --ntasks=16 sweep.sbatch l1d.size=16KiB,32KiB,64KiB core.rob=32,64 -- ./program 42
#
# Results go to a directory for each, such as sweep/l1d.size=16KiB,core.rob=32. The runs share the working directory,
# so the guest should write nothing but its output. Set TDSIM if the program is not on the PATH.
#SBATCH --job-name=tdsim-sweep
#SBATCH --ntasks=16
#SBATCH --time=1:00:00
#SBATCH --no-requeue
#SBATCH --signal=B:USR1@120
set -euo pipefail

rest=${SLURM_ARRAY_TASK_ID:-0}
combinations=1
settings=()
name=
while [[ ${1:-} =~ ^([a-z0-9_]+\.[a-z0-9_]+)=([^/]+)$ ]]; do
  IFS=, read -r -a values <<<"${BASH_REMATCH[2]}"
  setting=${BASH_REMATCH[1]}=${values[rest % ${#values[@]}]}
  settings+=(--set "$setting")
  name+=${name:+,}$setting
  rest=$((rest / ${#values[@]}))
  combinations=$((combinations * ${#values[@]}))
  shift
done

if [[ -z $name ]]; then
  echo "sweep.sbatch: there is nothing to sweep; begin with settings such as l1d.size=16KiB,32KiB" >&2
  exit 125
elif [[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || ((rest != 0)); then
  echo "sweep.sbatch: there are $combinations combinations; submit it with --array=0-$((combinations - 1))" >&2
  exit 125
fi

# The command goes as one word, or a lone colon in it would start a second program.
exec mpirun --bind-to none \
  bash -c "exec $(printf '%q ' "${TDSIM:-tdsim}" run "${settings[@]}" --out "sweep/$name" "$@")"
