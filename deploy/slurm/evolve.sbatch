#!/usr/bin/env bash
# usage: sbatch --ntasks 8 --cpus-per-task 4 evolve.sbatch PROBLEM [FLAGS OF EVOLVE...]
#
# Each task is a worker; the coordinator and the run share the first node. Settings, from the environment:
#   GPEVAL       the program, which every node must see (default: gpeval)
#   GPEVAL_OUT   the run's folder (default: gpeval-JOBID)
#   GPEVAL_HOST  the first node's name on the network that the workers should use (default: its host name)
#
#SBATCH --job-name=gpeval
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@60
set -euo pipefail

gpeval=${GPEVAL:-gpeval}
out=${GPEVAL_OUT:-gpeval-$SLURM_JOB_ID}
new_token() { head -c 24 /dev/urandom | base64; }
client_token=$(new_token)
worker_token=$(new_token)
unset GPEVAL_CLIENT_TOKEN GPEVAL_WORKER_TOKEN GPEVAL_CLIENT_TOKEN_FILE GPEVAL_WORKER_TOKEN_FILE

# Tokens travel in the environment, which other users cannot read. The coordinator ends with this script.
coproc coordinator {
  GPEVAL_CLIENT_TOKEN=$client_token GPEVAL_WORKER_TOKEN=$worker_token \
    exec "$gpeval" serve --listen "${GPEVAL_HOST:-$(hostname)}:0" --workers 0 --stop-with-stdin
}
read -r _ _ GPEVAL_SERVER <&"${coordinator[0]}"
export GPEVAL_SERVER

threads=${SLURM_CPUS_PER_TASK:-1}
GPEVAL_WORKER_TOKEN=$worker_token \
  srun --export=ALL --cpus-per-task="$threads" --no-kill --kill-on-bad-exit=0 --wait=0 "$gpeval" worker --threads "$threads" &
workers=$!
trap 'kill "$workers" 2> /dev/null || true' EXIT

if ((${SLURM_RESTART_COUNT:-0} > 0)) && [[ -e $out/checkpoint ]]; then
  echo "resuming the run in $out" >&2
  set -- "$@" --resume
fi
GPEVAL_CLIENT_TOKEN=$client_token "$gpeval" evolve "$@" --out "$out" &
run=$!

# Shortly before the time limit: save, and queue up again. When Slurm ends the job, it signals the run itself.
trap 'kill "$run"; wait "$run"; scontrol requeue "$SLURM_JOB_ID"; exit' USR1
trap 'wait "$run"; exit 143' TERM
wait "$run"
