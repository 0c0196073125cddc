#!/usr/bin/env bash
# Starts a SLURM of one node, and submits each script of mpi_launch/ to it.
set -euo pipefail
# shellcheck source=tests/launch/common.sh
source "$(dirname "$0")/common.sh"

PATH=$PATH:/usr/sbin
for program in munged slurmctld slurmd sbatch; do
  command -v "$program" >/dev/null || skip "this test needs $program"
done

# Waits up to two minutes for a command to succeed.
eventually() {
  for _ in $(seq 1200); do
    "$@" && return
    sleep 0.1
  done
  fail "it never came true that: $*"
}

start_slurm() {
  # SLURM finds no address at all on a host that has only its loopback.
  ip link add switch type bridge
  ip address add 192.0.2.1/24 dev switch
  ip link set switch up
  echo "127.0.0.1 pc1" >>/run/hosts
  mkdir /run/slurm "$work/spool"
  export SLURM_CONF=/run/slurm/slurm.conf
  cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=pc1(127.0.0.1)
SlurmUser=root
AuthInfo=socket=/run/slurm/munge
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=$work/spool
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
NodeName=pc1 NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=all Nodes=pc1 Default=YES MaxTime=INFINITE State=UP
END
  (umask 077 && head -c 128 /dev/urandom >/run/slurm/key)
  munged --foreground --force --socket=/run/slurm/munge --key-file=/run/slurm/key --pid-file=/run/slurm/munged.pid \
    --seed-file=/run/slurm/seed >"$work/munged.log" 2>&1 &
  eventually test -S /run/slurm/munge
  slurmctld -D >"$work/slurmctld.log" 2>&1 &
  slurmd -D >"$work/slurmd.log" 2>&1 &
  eventually node_is_idle
}

node_is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
has_resume_point() { [[ $(find "tdsim-out-$job"/resume/progress -size +2k 2>/dev/null) ]]; }
field_of() { scontrol show job --oneliner "$1" | grep -o " $2=[^ ]*" | cut -d = -f 2; }
has_field() { [[ $(field_of "$1" "$2") == "$3" ]]; }

# Runs sbatch, waits, and expects an exit status. The job's number is left in `job`.
submit() {
  job=$(sbatch --parsable "${@:2}")
  await "$1"
}
await() {
  eventually queue_is_empty
  has_field "$job" ExitCode "$1:0" || fail "job $job ended with $(field_of "$job" ExitCode), and not $1"
}

start_slurm
# The guest ignores its last arguments, which a careless script would not pass on whole.
short=(--stdin words -- ./chores 10 : "two  words" "\$HOME" "")
long=(--stdin words --save-every 0.1 -- ./chores 400)
enter short && "$TDSIM" run --quiet "${short[@]}" >"$work/short.stdout"
enter long && "$TDSIM" run --quiet "${long[@]}" >"$work/long.stdout"

echo "The line that predict gives runs the job under mpirun."
enter predicted
line=$("$TDSIM" predict --quiet --out "$work/prediction" --ranks 2 "${long[@]}" | tail -n 1)
job=$(eval "${line/sbatch/sbatch --parsable}")
await 0
# On a busy host, predict may find that one rank is better.
[[ $line =~ --ntasks=([12]) ]] || fail "predict gave the line: $line"
expect_same_run long predicted "${BASH_REMATCH[1]}"

for script in mpirun srun; do
  echo "$script.sbatch gives the result of one rank."
  enter "$script"
  # sbatch itself would drop the colon.
  submit 0 --ntasks=3 --wrap "$(printf '%q ' "$launch/$script.sbatch" --quiet "${short[@]}")"
  expect_same_run short "$script" 3
  cmp "slurm-$job.out" "$work/short.stdout" || fail "$script.sbatch gave other output"
done

echo "srun.sbatch stops at its signal, and mpirun.sbatch goes on from there."
enter stopped
job=$(sbatch --parsable --ntasks=3 "$launch/srun.sbatch" "${long[@]}")
eventually has_resume_point
scancel --signal=USR1 "$job"
await 75
submit 0 --ntasks=2 "$launch/mpirun.sbatch" --resume
expect_same_run long stopped 2
submit 0 --ntasks=2 "$launch/mpirun.sbatch" --resume "${long[@]}"
grep -q "already finished" "slurm-$job.out" || fail "a further job of the chain started the run afresh"

echo "Two jobs at once have a directory each."
enter twins
first=$(sbatch --parsable --ntasks=2 "$launch/mpirun.sbatch" "$guests/algorithms")
submit 0 --ntasks=2 "$launch/srun.sbatch" --machine little "$guests/algorithms"
[[ $(simulated_in "tdsim-out-$first") == *cycles* && $(simulated_in "tdsim-out-$job") == *cycles* ]] ||
  fail "one of two jobs has no results"

echo "The commands that need no ranks work in an interactive step."
enter interactive
# Both tasks run the line, so one must not truncate what the other has written.
timeout 100 script --quiet --return --command "$(printf '%q ' srun --ntasks=2 --mpi=pmix --pty sh -c \
  "'$TDSIM' machine >>machine.toml && '$TDSIM' report '$work/short/tdsim-out' >>table")" "$work/interactive.log" </dev/null >/dev/null ||
  fail "a command failed within srun --pty"
[[ -s machine.toml && -s table ]] || fail "a command printed nothing within srun --pty"

echo "requeue.sbatch goes back into the queue at its signal."
enter requeued
job=$(sbatch --parsable --ntasks=2 "$launch/requeue.sbatch" "${long[@]}")
eventually has_resume_point
scancel --batch --signal=USR1 "$job"
eventually has_field "$job" Reason BeginTime
eventually has_field "$job" JobState PENDING
sleep 1 # A node refuses a job that comes back within the second in which it left.
scontrol update JobId="$job" StartTime=now
await 0
has_field "$job" Restarts 1 || fail "the job was not requeued once"
grep -q resumed_instructions "tdsim-out-$job/results.json" || fail "the requeued job started afresh"
expect_same_run long requeued 2
cmp "slurm-$job.stdout" "$work/long.stdout" || fail "requeue.sbatch gave other output"

echo "sweep.sbatch runs each combination."
enter swept
sweep=(--ntasks=2 "$launch/sweep.sbatch" "l1d.ways=2,4" "core.rob=8,32" -- "$guests/algorithms")
submit 125 "${sweep[@]}"
grep -q -- --array=0-3 "slurm-$job.out" || fail "sweep.sbatch did not say how to submit it"
sbatch --array=0-3 "${sweep[@]}" >/dev/null
eventually queue_is_empty
for ways in 2 4; do
  for rob in 8 32; do
    "$TDSIM" run --quiet --set l1d.ways=$ways --set core.rob=$rob "$guests/algorithms" >/dev/null
    [[ $(simulated_in tdsim-out) == "$(simulated_in "sweep/l1d.ways=$ways,core.rob=$rob")" ]] ||
      fail "the sweep has other results for $ways ways and $rob entries"
  done
done

echo "Copies that srun starts without PMIx are refused."
enter copies
status=0
timeout 100 srun --ntasks=3 --mpi=none "$TDSIM" run ./chores >"$work/copies.log" 2>&1 || status=$?
((status == 125)) || fail "the copies ended with $status"
[[ $(grep -c 'tdsim: error: .* 3 separate copies' "$work/copies.log") == 1 ]] || fail "there is not one message"
[[ -e input && ! -e tdsim-out ]] || fail "a copy ran"
