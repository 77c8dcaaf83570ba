#!/bin/sh
#SBATCH --job-name=kaltrack
#SBATCH --cpus-per-task=2
#SBATCH --output=kaltrack-%A_%a.log
#
# Tracks a folder on a Slurm cluster. Every argument goes to kaltrack.
#
#   job=$(sbatch --parsable --array=1-20 kaltrack.sbatch clips/ --out-dir results/)
#   sbatch --dependency=afterany:"$job" kaltrack.sbatch clips/ --out-dir results/
#
# The first line tracks 20 shards. The second, which is no array, finishes what they left and writes the whole summary.
# Set KALTRACK if the program is not on the nodes' PATH.
set -eu

if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
    first=${SLURM_ARRAY_TASK_MIN:?} last=${SLURM_ARRAY_TASK_MAX:?} count=${SLURM_ARRAY_TASK_COUNT:?}
    step=${SLURM_ARRAY_TASK_STEP:-1}
    if [ $(((last - first) / step + 1)) -ne "$count" ]; then
        echo "error: --array must be one range, such as 1-20" >&2
        exit 2
    fi
    set -- "$@" --shard "$(((SLURM_ARRAY_TASK_ID - first) / step + 1))/$count"
fi
exec "${KALTRACK:-kaltrack}" "$@"
