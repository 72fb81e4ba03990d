# Read by the scripts beside it, whose first two arguments are DATA and OUT.
set -e
data=${1:?give the folders DATA and OUT} out=${2:?give the folders DATA and OUT}
own=results/campaigns

# CAMPAIGN INSTANCES [FLAG...], one run at a time. Stored runs are not made again.
alone() {
    campaign=$1 folder=$2
    shift 2
    python -m evsp campaign "$campaign" --instances "$folder" \
        --out "$out/$(basename "$campaign" .toml)" "$@"
}

# The same, with one run on each of two cores.
paired() { alone "$@" --cluster --workers 2; }

# FILE COMMAND...: keep its output in OUT, unless that is there already.
once() {
    file=$out/$1
    shift
    [ -f "$file" ] || { "$@" >"$file.part" && mv "$file.part" "$file"; }
}

mkdir -p "$out"
[ -d "$out/instances" ] || python results/make_instances.py "$data" "$out/instances"
