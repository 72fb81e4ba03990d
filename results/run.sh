#!/bin/sh
# Run the benchmarks: sh results/run.sh DATA OUT, from the checkout, in about 70 minutes.
# DATA holds the folders wen, mdvsp and gtfs. Running it again resumes.
data=$1 out=$2 own=results/campaigns

alone() {
    campaign=$1 folder=$2
    shift 2
    python -m runner.grid "$campaign" --instances "$folder" \
        --out "$out/$(basename "$campaign" .toml)" "$@"
}
paired() { alone "$@" --cluster --workers 2; }

[ -d "$out/instances" ] || python results/make_instances.py "$data" "$out/instances"

alone campaigns/table1.toml "$data/wen" --time-limit 120 --only-configs default
alone $own/root.toml "$data/wen"
alone $own/curved.toml "$out/instances"
alone $own/threads.toml "$data/wen"
[ -f "$out/speedup.txt" ] ||
    python -m runner.speedup campaigns/speedup.toml --instances "$data/wen" --workers 2 \
        > "$out/speedup.txt"

paired campaigns/table4.toml "$data/wen" --time-limit 120 --only-configs default
paired $own/anytime.toml "$data/wen"
paired $own/fleet.toml "$data/wen"
alone $own/hart.toml "$data/gtfs" &
alone $own/city.toml "$data/gtfs"
alone $own/scale.toml "$out/instances"
alone $own/ablation-city.toml "$data/gtfs"
wait
paired $own/cut.toml "$out/instances"
paired $own/mdvsp.toml "$data/mdvsp"
paired campaigns/table1.toml "$data/wen" --time-limit 120
paired campaigns/table3.toml "$data/wen" --time-limit 120
paired campaigns/diving.toml "$data/wen" --time-limit 60 --only-instances '*_C100_*'
paired $own/ablation-tree.toml "$data/wen"
paired $own/ablation-root.toml "$data/wen"
paired $own/proofs200.toml "$data/wen"
paired campaigns/table2.toml "$data/wen" --time-limit 90 --only-configs 'root-*' \
    --only-instances D4_S8_C500_11 D8_S16_C500_19
paired campaigns/table4.toml "$data/wen" --time-limit 120 \
    --only-instances D4_S8_C500_11 D8_S16_C500_19
paired campaigns/sizes.toml "$data/wen" --time-limit 60 --only-configs 'dive(default)'
paired $own/ablation-dive.toml "$data/wen"
