#!/usr/bin/env bash
# Installs santc outside the checkout, and solves a model that uses `std` with it.
#
#     tests/packages.sh crates    from the archives that `cargo package --workspace` makes
#     tests/packages.sh git       by `cargo install --git` from this repository's last commit
#
# Both use the dev profile, and the dependencies that the workspace has built already.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
built=${CARGO_TARGET_DIR:-$root/target}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The target folder is copied and not shared: cargo takes a git checkout for unchanging, and would use in its place
# whatever the workspace last built of the same crates.
export CARGO_TARGET_DIR=$work/target
mkdir "$CARGO_TARGET_DIR"
if [[ -d $built/debug ]]; then
    tar -C "$built" --exclude='sant*' --exclude='libsant*' --exclude='it-*' --exclude=incremental --format=posix -cf - debug |
        tar -C "$CARGO_TARGET_DIR" -xf -
fi

# The workspace's profile for the dependencies, and no optimization of its own crates.
config=(--config profile.dev.debug=false --config 'profile.dev.package."*".opt-level=1')
for crate in "$root"/crates/*; do
    config+=(--config "profile.dev.package.${crate##*/}.opt-level=0")
done

# Each archive stands in for its release on the registry, so the build sees only what was packaged.
install_from_crates() {
    local archive folder
    cargo package --manifest-path "$root/Cargo.toml" --workspace --exclude sant-python --allow-dirty --no-verify
    for archive in "$CARGO_TARGET_DIR"/package/*.crate; do
        tar -xzmf "$archive" -C "$work"
        folder=$(basename "$archive" .crate)
        config+=(--config "patch.crates-io.${folder%-*}.path='$work/$folder'")
    done
    # The workspace's lock file keeps the dependencies at the versions that are built already.
    cp "$root/Cargo.lock" "$work"/santc-*/
    cargo metadata --format-version 1 --manifest-path "$work"/santc-*/Cargo.toml "${config[@]}" >/dev/null
    cargo install --path "$work"/santc-* --locked --debug --root "$work" "${config[@]}"
}

install_from_git() {
    cargo install --git "file://$root" --rev "$(git -C "$root" rev-parse HEAD)" --locked --debug --root "$work" \
        "${config[@]}" santc
}

case ${1:-} in
crates) install_from_crates ;;
git) install_from_git ;;
*) echo "usage: $0 crates|git" >&2 && exit 2 ;;
esac

cd "$work"
cat >element.sant <<'MODEL'
use std::element::{Element, FailureMode};

model Single {
    place Working[[1]];
    place Condition[[1]];
    join element = Element(1, [2]) sharing *;
    join wear = FailureMode(1, 2, fail_rate: 1, repair_rate: 3) sharing *;
    measure availability = steady(Working[1] > 0);
}
MODEL
# The element works for 3 / (1 + 3) of the time.
bin/santc solve element.sant | tee results
grep -Eq '^availability +0\.75 ' results
echo "passed"
