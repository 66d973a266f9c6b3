#!/usr/bin/env bash
# Regenerates results/: every built-in experiment, and a report on the published tables. It takes about
# an hour on two cores. Stored runs are reused, so name an empty folder to compute them all afresh.
#
#   experiments/reproduce.sh [FOLDER]
set -euo pipefail
out=${1:-$(dirname "$0")/../results}
mkdir -p "$out"
cd "$out"

published=(
  popov2022 popov2023-feasible-calibrated popov2023-improper-calibrated
  popov2023-feasible popov2023-improper popov2023-improper-exact laptin2019
)
others=(
  classical nonconvex claim-small-parameters claim-far-start claim-any-kind claim-bounds
  study-2022 study-2023-absolute
)

for name in "${published[@]}" "${others[@]}"; do
  lpx sweep "$name" --out "$name"
done
lpx report "${published[@]}" --out .
lpx check --update --baseline baseline.csv

# lpx reads compressed journals as they are.
find . -path '*/runs/*.jsonl' -exec gzip -9 --no-name {} +
