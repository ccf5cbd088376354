#!/usr/bin/env bash
# Builds the Python package in the dev profile, installs its wheel outside the checkout, and runs its tests there.
# `python3` must have the packages of .ci/requirements.txt.
set -euo pipefail

package=$(cd "$(dirname "$0")/../crates/sant-python" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

maturin build --manifest-path "$package/Cargo.toml" --profile dev --features python,as-tested --out "$work"

# The new environment borrows pandas, SciPy and pytest from the present one.
site_packages='import sysconfig; print(sysconfig.get_path("purelib"))'
python3 -m venv --without-pip "$work/venv"
python3 -m pip --python "$work/venv/bin/python" install --quiet --no-index "$work"/*.whl
python3 -c "$site_packages" >"$("$work/venv/bin/python" -c "$site_packages")/borrowed.pth"

cd "$work"
venv/bin/python -B -m pytest --quiet -p no:cacheprovider "$package/tests"
venv/bin/python -m mypy.stubtest --ignore-missing-stub sant._native
