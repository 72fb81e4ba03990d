#!/bin/sh
# Every benchmark, and the pages from them: sh results/run.sh DATA OUT PEER, from the checkout.
set -e
sh results/paper.sh "$@"
sh results/search.sh "$@"
sh results/cities.sh "$@"
