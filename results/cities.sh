#!/bin/sh
# Real timetables, for cities.md: sh results/cities.sh DATA OUT PEER, from the checkout.
. results/common.sh
peer=${3:?give PEER, a Python that has eflips-schedule-rust}

[ -f "$out/hart.json" ] ||
    python -m evsp solve "$data/gtfs/hart.toml" --time-limit 60 -o "$out/hart.json"
once charging.md python results/charging.py "$data/gtfs/hart.toml" "$out/hart.json"

once plans.md python results/plans.py "$data" "$out/plans" &
once sites.md python results/sites.py "$data" "$out/sites"
wait $!

# The peer takes one core, and these campaigns the other.
[ -f "$out/eflips.csv" ] || {
    python results/eflips.py "$peer" "$out/eflips.part.csv" "$data"/tight/*-night.toml
    mv "$out/eflips.part.csv" "$out/eflips.csv"
} &
alone $own/tight.toml "$data/tight"
alone $own/tight-hart.toml "$data/tight"
alone $own/hart.toml "$data/gtfs"
wait $!

# One list on each core.
{
    alone $own/night.toml "$out/instances"
    alone $own/city.toml "$data/gtfs"
    alone $own/scale.toml "$out/instances"
    alone $own/routes.toml "$out/instances"
    alone $own/plugs.toml "$data/tight"
    alone $own/mixed.toml "$data/tight"
    alone $own/metro.toml "$out/instances"
} &
alone $own/plugs-hart.toml "$data/tight"
alone $own/mixed-hart.toml "$data/tight"
alone $own/short-hart.toml "$out/instances"
alone $own/mixed-more.toml "$out/instances"
alone $own/depots.toml "$data/depots"
alone $own/depots-hart.toml "$data/depots"
wait $!
python results/routes.py "$out/routes" "$out/routes.csv"

python results/tables.py "$out"
