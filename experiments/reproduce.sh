#!/usr/bin/env bash
# Regenerates results/: every built-in experiment, with its tables and figures. About an hour on two
# cores. Stored runs are reused, so name an empty folder to compute them all afresh.
#
#   experiments/reproduce.sh [FOLDER]
set -euo pipefail
out=${1:-$(dirname "$0")/../results}

experiments=(
  popov2022 popov2023-feasible popov2023-improper laptin2019 classical nonconvex
  claim-small-parameters claim-far-start claim-any-kind
)
studies=(study-2022 study-2023 study-2023-fit)

for name in "${experiments[@]}" "${studies[@]}"; do
  lpx sweep "$name" --out "$out/$name"
done
for name in "${experiments[@]}"; do
  lpx report "$out/$name"
done
lpx check --update --baseline "$out/baseline.csv"

# lpx reads compressed journals as they are.
find "$out" -path '*/runs/*.jsonl' -exec gzip -9 --no-name {} +
