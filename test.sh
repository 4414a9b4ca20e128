#!/usr/bin/env bash
# Runs every Rust test, after installing what they need: an adapter, and GDAL to read rasters back.
set -euo pipefail
cd "$(dirname "$0")"
. .ci/install.sh

need gdalinfo gdal-bin
need_adapter
exec cargo test "$@"
