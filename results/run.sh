#!/bin/sh
# Run the benchmarks: sh results/run.sh DATA OUT PEER, from the checkout, in about four hours.
# DATA holds the folders wen, mdvsp, gtfs and tight. PEER is a Python that has eflips-schedule-rust.
# Running it again resumes evsp's runs.
data=$1 out=$2 peer=$3 own=results/campaigns

serial() {
    campaign=$1 folder=$2
    shift 2
    python -m runner.grid "$campaign" --instances "$folder" \
        --out "$out/$(basename "$campaign" .toml)" "$@"
}
paired() { serial "$@" --cluster --workers 2; }

[ -d "$out/instances" ] || python results/make_instances.py "$data" "$out/instances"

# One run at a time.
serial campaigns/table1.toml "$data/wen" --time-limit 120 --only-configs default
serial $own/root.toml "$data/wen"
serial $own/curved.toml "$out/instances"
serial $own/threads.toml "$data/wen"
serial $own/anytime.toml "$data/wen"
serial $own/proofs200.toml "$data/wen"
serial $own/proofs300.toml "$data/wen"
evsp solve "$data/gtfs/hart.toml" --time-limit 60 -o "$out/hart.json"
python results/charging.py "$data/gtfs/hart.toml" "$out/hart.json" >"$out/charging.md"

# Two at a time.
paired campaigns/table4.toml "$data/wen" --time-limit 120 --only-configs default

# One on each core.
{
    python results/eflips.py "$peer" "$out/eflips.csv" "$data"/tight/*-night.toml
    serial $own/night.toml "$out/instances"
} &
serial $own/tight.toml "$data/tight"
serial $own/tight-hart.toml "$data/tight"
serial $own/city.toml "$data/gtfs"
serial $own/hart.toml "$data/gtfs"
serial $own/scale.toml "$out/instances"
serial $own/ablation-city.toml "$data/gtfs"
wait
{
    serial $own/plugs-hart.toml "$data/tight"
    serial $own/routes.toml "$out/instances"
} &
serial $own/plugs.toml "$data/tight"
wait
{
    serial $own/mixed.toml "$data/tight"
    serial $own/mixed-hart.toml "$data/tight"
    serial $own/short-hart.toml "$out/instances"
} &
serial $own/mixed-more.toml "$out/instances"
wait
python results/routes.py "$out/routes" "$out/routes.csv"

serial $own/mdvsp.toml "$data/mdvsp" &
serial $own/fleet.toml "$data/wen"
wait

# Two at a time.
paired campaigns/table1.toml "$data/wen" --time-limit 120 --only-configs paper
paired campaigns/diving.toml "$data/wen" --time-limit 60 --only-instances '*_C100_*'
paired campaigns/table3.toml "$data/wen" --time-limit 120
paired $own/ablation-tree.toml "$data/wen"
paired $own/ablation-root.toml "$data/wen"
paired campaigns/sizes.toml "$data/wen" --time-limit 60 --only-configs 'dive(default)'
paired campaigns/table2.toml "$data/wen" --time-limit 90 --only-configs 'root-*' \
    --only-instances D4_S8_C500_11
python -m runner.speedup campaigns/speedup.toml --instances "$data/wen" --workers 2
