#!/bin/sh
# Proofs, threads and ablation, for search.md: sh results/search.sh DATA OUT, from the checkout.
. results/common.sh
wen=$data/wen

alone $own/proofs200.toml "$wen"
alone $own/proofs300.toml "$wen"
alone $own/anytime.toml "$wen"
alone $own/gap500.toml "$wen"
alone $own/root.toml "$wen" --only-instances '*_C500_*' --out "$out/linear"
alone $own/curved.toml "$out/instances"
alone $own/threads.toml "$wen"
alone $own/threads-priced.toml "$wen"
once ratios.md python results/ratios.py "$out"
once pricing.md python results/pricing.py "$wen"/*_C500_*
alone $own/threads-hart.toml "$data/gtfs"
once speedup.md python -m evsp campaign speedup campaigns/speedup.toml --instances "$wen" --repeats 3
once speedup-long.md python -m evsp campaign speedup $own/speedup-long.toml --instances "$wen"

paired $own/anytime-smaller.toml "$wen"
paired $own/fleet.toml "$wen"
paired $own/mdvsp.toml "$data/mdvsp"
paired $own/ablation-tree.toml "$wen"
paired $own/ablation-priced.toml "$wen"
paired $own/ablation-root.toml "$wen"
paired $own/ablation-breeding.toml "$wen"
paired $own/ablation-city.toml "$data/gtfs"
python results/ablation.py "$data" "$out"

python results/tables.py "$out"
